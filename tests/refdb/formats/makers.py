"""Files made from the formats' specifications, sharing no code with the readers."""

import struct
from itertools import groupby, pairwise

X = [400 + 0.5 * n for n in range(20)]
Y = [1.25 + n * (19 - n) for n in range(20)]


def rows(template="{x},{y}", x=X, y=Y):
    pairs = enumerate(zip(x, y, strict=True))
    return "".join(template.format(n=n, x=a, y=b) + "\n" for n, (a, b) in pairs)


def values(spectrum):
    return spectrum.x.tolist(), spectrum.y.tolist()


def jcamp(table, form="XYDATA=(X++(Y..Y))", **labels):
    labels = {"TITLE": "t", "JCAMP-DX": "4.24", "XUNITS": "NANOMETERS"} | labels
    header = "".join(f"##{label}={value}\n" for label, value in labels.items())
    return f"{header}##{form}\n{table.rstrip()}\n##END=\n"


def _letter(value, positive, negative):
    digits = str(abs(value))
    return (negative if value < 0 else positive)[int(digits[0])] + digits[1:]


def _sqz(value):
    return _letter(value, "@ABCDEFGHI", "@abcdefghi")


def _with_repeats(tokens):
    runs = [(token, len(list(run))) for token, run in groupby(tokens)]
    return [token + (_letter(n, " STUVWXYZs", "") if n > 1 else "") for token, n in runs]


def ordinates(y, form, per_line):
    """An (X++(Y..Y)) table whose x counts the points."""
    lines = []
    for start in range(0, len(y), per_line):
        part = y[start : start + per_line + ("DIF" in form)]
        if "DIF" in form:
            steps = [_letter(b - a, "%JKLMNOPQR", "%jklmnopqr") for a, b in pairwise(part)]
            tokens = [_sqz(part[0]), *steps]
        else:
            spell = {"AFF": " {}".format, "PAC": "{:+}".format, "SQZ": _sqz}[form[:3]]
            tokens = list(map(spell, part))
        lines.append(f"{start}" + "".join(_with_repeats(tokens) if "DUP" in form else tokens))
    if "DIF" in form and len(part) > 1:
        lines.append(f"{len(y) - 1}{_sqz(y[-1])}")
    return "\n".join(lines)


def spc(subfiles, *, order="<", y_code="f", x=None, own_x=False, x_type=3, y_type=0, log=b""):
    """A new-format file from 400 to 500. A subfile is (exponent, stored y)."""
    multi = len(subfiles) > 1 or own_x
    flags = (y_code == "h") | 4 * multi | 0xC0 * own_x | 0x80 * (x is not None)
    points = len(subfiles[0][1])
    body = struct.pack(f"{order}{points}f", *x) if x and not own_x else b""
    for exponent, y in subfiles:
        body += struct.pack(f"{order}xb14xI12x", exponent, len(y) * own_x)
        body += struct.pack(f"{order}{len(y)}f", *x[: len(y)]) if own_x else b""
        body += struct.pack(f"{order}{len(y)}{y_code}", *y)
    version = 0x4B if order == "<" else 0x4C
    fields = (flags, version, subfiles[0][0], points * (not own_x), 400, 500, len(subfiles))
    header = struct.pack(f"{order}BBxbIddIBB", *fields, x_type, y_type).ljust(248, b"\0")
    header += struct.pack(f"{order}I", (512 + len(body)) * bool(log))
    return header.ljust(512, b"\0") + body + (struct.pack(f"{order}8xI52x", 64) + log) * bool(log)


def old_spc(subfiles):
    exponent, y = subfiles[0]
    flags = 4 * (len(subfiles) > 1)
    data = struct.pack("<BBhfffB", flags, 0x4D, exponent, len(y), 400, 500, 13).ljust(224, b"\0")
    for exponent, y in subfiles:
        data += struct.pack("<xb30x", exponent)
        data += b"".join(struct.pack("<hH", value >> 16, value & 0xFFFF) for value in y)
    return data
