from hlvm._cli import main

raise SystemExit(main())
