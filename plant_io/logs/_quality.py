"""What the codes in a quality column mean."""

from collections.abc import Sequence

import numpy as np

from plant_io.logs import _words
from plant_io.logs._notes import Notes, quoted
from workbench.arrays import ByteArray
from workbench.signals import Quality
from workbench.wording import listed

_FAULT_LETTERS = ("e", "d", "s", "u", "b", "stale")  # error, disabled, stale, uninitialised, bad


def _code(text: str) -> int | None:
    try:
        return int(text, 16) if text.startswith("0x") else int(float(text.replace(",", ".")))
    except (ValueError, OverflowError):
        return {"true": 1, "false": 0}.get(text)


def _good_numbers(heading: str, counts: dict[int, int]) -> tuple[Sequence[int], bool]:
    """The numeric codes that mean good, and whether that is a guess."""
    name = _words.key(heading)
    if "valid" in name or name.endswith("good"):
        return [1], False
    if name.endswith("confidence"):
        return [100], False
    if name == "statuscode" and not any(128 <= code < 256 for code in counts):
        return [code for code in counts if code == 0 or 2**16 <= code < 2**30], False
    if name == "questionable":
        return [0], False
    opc_good = [code for code in counts if 128 <= code < 256]
    # Where 0 is the usual code it means good, and the others are flags.
    if any(192 <= code < 220 for code in counts) or sum(counts[code] for code in opc_good) > counts.get(0, 0):
        return opc_good, False
    if any(code >= 2**30 or code < 0 for code in counts):  # OPC UA status codes, PI digital states
        return [code for code in counts if 0 <= code < 2**30], False
    if max(counts) == 100:
        return [100], False
    return [max(counts, key=lambda code: counts[code])], True


def qualities(
    texts: Sequence[str], counts: Sequence[int], heading: str, good_codes: Sequence[str] | None, notes: Notes
) -> ByteArray:
    """The quality that each of `texts` stands for, given how many rows hold it."""
    texts = [text.strip().casefold() for text in texts]
    numbers = [_code(text) for text in texts]
    if good_codes is not None:
        given = [code.strip().casefold() for code in good_codes]
        given_numbers = {_code(code) for code in given} - {None}
        good = [
            not text or text in given or n in given_numbers for text, n in zip(texts, numbers, strict=True)
        ]
    else:
        good = [not text or bool(_words.GOOD.fullmatch(text)) for text in texts]
        by_number: dict[int, int] = {}
        for number, count in zip(numbers, counts, strict=True):
            if number is not None:
                by_number[number] = by_number.get(number, 0) + count
        guessed = False
        if by_number:
            wanted, guessed = _good_numbers(heading, by_number)
            good = [known or number in wanted for known, number in zip(good, numbers, strict=True)]
        elif not any(good):
            usual = texts[counts.index(max(counts))]
            guessed = not (
                _words.FAILURE.fullmatch(usual) or _words.DOUBTFUL.fullmatch(usual) or usual in _FAULT_LETTERS
            )
            good = [guessed and text == usual for text in texts]
        if guessed:
            taken = listed(
                [quoted(text) for text, is_good in zip(texts, good, strict=True) if is_good and text]
            )
            notes.add(
                f"In {heading}, the usual code {taken} was taken to mean good. If not, set the good codes"
            )
    doubtful = [
        bool(_words.DOUBTFUL.fullmatch(text)) or (n is not None and (64 <= n < 128 or n >> 30 == 1))
        for text, n in zip(texts, numbers, strict=True)
    ]
    table = np.where(good, Quality.GOOD, np.where(doubtful, Quality.UNCERTAIN, Quality.BAD))
    result: ByteArray = table.astype(np.uint8)
    return result
