"""What the DCA1000's own settings add to the radar's."""

from dataclasses import replace

from hlvm._util import InputError
from hlvm.radar._captures.byte_files import Bytes
from hlvm.radar._settings import Radar, card_settings


def with_card_settings(radar: Radar, content: Bytes) -> Radar:
    """A cf.json beside the capture fills in what is open. It may be stale, so data overrules it."""
    try:
        found = card_settings(content.files[0])
    except InputError as error:
        return replace(radar, notes=(*radar.notes, f"{error} It is not used."))
    if found is None:
        return radar
    path, fields = found
    taken = {
        name: value
        for name, value in fields.items()
        if getattr(radar, name) is None or (name, getattr(radar, name)) in radar.assumed
    }
    if not taken:
        return radar
    said = " and ".join(f"{name.replace('_', ' ')} {value}" for name, value in taken.items())
    return replace(
        radar,
        **taken,
        assumed=(*radar.assumed, *taken.items()),
        notes=(*radar.notes, f"{path} gives the {said}."),
        files=(*radar.files, path),
    )
