"""The .xml that mmWave Studio saves."""

import re
from pathlib import Path
from xml.etree import ElementTree

from hlvm._util import InputError
from hlvm.radar._settings.chip import MAX_CHIRPS, Chip, Chirp, FramePlan
from hlvm.radar._settings.documents import Node
from hlvm.radar._settings.studio import AWR2944, lanes_of, mask_of, printed_profile


def read_xml(text: str, path: Path) -> Chip:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise InputError(f"{path} declares entities, as no file of mmWave Studio does.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is cut short or is not valid XML: {error}.") from None

    def sections(name: str) -> list[Node]:
        tag = f"apiname_{name}_cfg"
        return [
            Node({param.get("name"): param.get("value") for param in section}, path, tag)
            for section in root.iter(tag)
        ] or [Node({}, path, tag)]

    def flags(node: Node, key: str, first: int) -> int:
        return mask_of(node.optional(key.format(first + n)) or 0 for n in range(4))

    channel, adc, frame = (sections(name)[-1] for name in ("channel", "adc", "frame"))
    profiles = {
        profile.optional("profileId") or 0: printed_profile(
            profile.numbers(
                "startFreqConst", "idleTimeConst", "adcStartTimeConst", "rampEndTime",
                "freqSlopeConst", "numAdcSamples", "digOutSampleRate",
            )
        )
        for profile in sections("profile")
    }  # fmt: skip
    variations = ("startFreqVar", "freqSlopeVar", "idleTimeVar", "adcStartTimeVar")
    chip = Chip(
        path,
        FramePlan.plain(
            *frame.numbers(
                "fchirpStartIdx", "fchirpEndIdx", "loopCount", "frameCount", "periodicity"
            )
        ),
        profiles,
        [
            Chirp(
                chirp["chirpStartIdx"].number(),
                chirp["chirpEndIdx"].number(),
                next(iter(profiles)) if len(profiles) == 1 else chirp.optional("profileId") or 0,
                tuple(chirp.optional(key) or 0 for key in variations),
                flags(chirp, "tx{}Enable", 0 if "tx0Enable" in chirp else 1),
            )
            for chirp in sections("chirp")
        ],
        flags(channel, "rx{}En", 0),
        flags(channel, "tx{}En", 0),
        bits_code=adc["bitsVal"].number(),
        format_code=adc["formatVal"].number(),
        swap=adc.optional("IQSwap"),
        lanes=lanes_of(flags(sections("lvdslane")[-1], "lane{}En", 1)),
        holds_phases=False,
        family=AWR2944 if "tx3En" in channel and "tx0En" in channel else None,
    )
    _add_unsaved_chirps(chip)
    return chip


def _add_unsaved_chirps(chip: Chip) -> None:
    """Studio saves only the chirp that its window shows."""
    (burst,) = chip.frame.bursts
    first = chip.whole("the frame's first chirp", burst.first_chirp, 0, MAX_CHIRPS - 1)
    last = chip.whole("the frame's last chirp", burst.last_chirp, first, MAX_CHIRPS - 1)
    saved = [c for c in chip.chirps if c.first <= last and c.last >= first]
    missing = [n for n in range(first, last + 1) if not any(c.first <= n <= c.last for c in saved)]
    if not missing:
        return
    used = {chirp.tx_mask for chirp in saved}
    if any(int(mask).bit_count() > 1 for mask in used):  # a code, which is on every chirp
        chip.chirps.insert(0, saved[-1]._replace(first=first, last=last))
        return
    spare = [tx for tx in range(4) if int(chip.tx_mask) >> tx & 1 and 1 << tx not in used]
    if len(spare) != len(missing):
        raise chip.error(
            f"it does not say which transmitter sends chirp {missing[0]}, since Studio saves only "
            "one chirp in it. Give the capture's _LogFile.txt or a .mmwave.json"
        )
    shown = chip.chirps[-1]
    chip.chirps += [
        shown._replace(first=n, last=n, tx_mask=1 << tx)
        for n, tx in zip(missing, spare, strict=True)
    ]
    guesses = ", ".join(f"TX{tx + 1} for chirp {n}" for n, tx in zip(missing, spare, strict=True))
    chip.notes.append(
        f"{chip.path.name} holds only some of the chirps, so it is assumed that the other "
        f"transmitters follow in order: {guesses}. The capture's _LogFile.txt has them all."
    )
