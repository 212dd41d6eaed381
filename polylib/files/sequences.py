"""FASTA and GenBank files, recognised by content and read one record at a time.

Biopython parses both, but needs several bytes for each letter that it holds. So it is given a file in
blocks, and each block's letters are packed into one byte each before the next is read.
"""

import gzip
import io
import itertools
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from Bio import SeqIO
from Bio.SeqIO.FastaIO import SimpleFastaParser

from polylib.errors import InputError
from polylib.files.text import open_file, unicode_encoding

MAX_FILE_BYTES = 20 * 10**9
MAX_RECORD_LENGTH = 2**31 - 1  # genome browsers keep positions in 32 bits
MAX_RECORDS = 250_000
GAP = 4  # the code of N and of the other ambiguity codes

_BLOCK = 2**20
_REFUSED = 255
_AMBIGUOUS = "RYSWKMBDHV"
_BLANKS = " \t\f\v\xa0\ufeff\u200b\x1a"  # with the byte-order marks that joining files leaves inside
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_ACCESSION = re.compile(r"(ACCESSION|VERSION)\s+([A-Z]{1,6}_?[A-Z]*\d+(\.\d+)?)(\s|$)")
_WITHOUT_BLANKS = str.maketrans("", "", _BLANKS)
_WITHOUT_NUMBERING = str.maketrans("", "", "0123456789" + _BLANKS)

Block = tuple[int, str]  # the number of its first line, and its text


@dataclass
class Record:
    """One sequence. `codes` holds each letter's index in the reader's alphabet, or `GAP`."""

    name: str
    circular: bool = False
    codes: bytearray = field(default_factory=bytearray)


@dataclass
class _Entry:
    """A GenBank record while it is being read."""

    line: int
    locus: str
    accessions: dict[str, str] = field(default_factory=dict)
    in_sequence: bool = False
    waiting: dict[int, str] = field(default_factory=dict)  # letters not yet parsed, by line
    record: Record = field(default_factory=lambda: Record(""))


class SequenceReader:
    """Iterate over a file's records, each under a name of its own that a track can hold.

    Whatever had to be changed or looks odd is added to `warnings`.
    """

    def __init__(self, path: Path, alphabet: str = "ACGT") -> None:
        self.path, self.alphabet = path, alphabet
        self.warnings: list[str] = []
        self.share_read = 1.0  # of the file's bytes, so far; a pipe does not tell
        codes = {letter: code for code, letter in enumerate(alphabet)}
        codes |= {"U": codes["T"]} | dict.fromkeys(_AMBIGUOUS + "NX", GAP)
        self._table = bytes(codes.get(chr(byte).upper(), _REFUSED) for byte in range(128)).ljust(256, b"\xff")
        self._started = False

    def __iter__(self) -> Iterator[Record]:
        names: set[str] = set()
        for number, record in enumerate(self._records(), start=1):
            if number > MAX_RECORDS:
                raise InputError(f"{self.path} has more than {MAX_RECORDS:,} records; split it")
            record.name = self._track_name(record.name, number, names)
            names.add(record.name)
            if not record.codes:
                self.warnings.append(f"Record {number}, {record.name!r}, is empty.")
            yield record
        if not self._started:
            raise InputError(f"{self.path} holds no sequence; expected DNA as FASTA or GenBank")

    def _track_name(self, given: str, number: int, taken: set[str]) -> str:
        name = "".join(c if c.isprintable() and not c.isspace() else "_" for c in given[:200])
        # In a bedGraph these words start a header line.
        name = f"_{name}" if re.match(r"#|(track|browser)$", name) else name or f"record_{number}"
        repeated = name in taken
        while name in taken:
            name += f"_record_{number}"
        if name != given:
            cause = "repeats the name" if repeated else "cannot be in a track as"
            cause = f"{cause} {given[:200]!r}" if given else "has no name"
            self.warnings.append(f"Record {number} {cause}, and is called {name!r}.")
        return name

    def _blocks(self) -> Iterator[Block]:
        """The file's lines, about a megabyte at a time. Only a line longer than that is ever cut."""
        with open_file(self.path, MAX_FILE_BYTES) as file:
            start, size = file.peek(16), self.path.stat().st_size
            if start[:4] == _BGZF_END[:4] and start[12:14] == b"BC" and file.seekable():
                file.seek(max(0, size - len(_BGZF_END)))
                if file.read() != _BGZF_END:
                    raise InputError(f"{self.path} is cut off: the end marker of a BGZF file is missing")
                file.seek(0)
            try:
                stream = gzip.GzipFile(fileobj=file) if start.startswith(b"\x1f\x8b") else file
                text = io.TextIOWrapper(stream, unicode_encoding(stream.peek(4)), errors="backslashreplace")
                line = 1
                while block := text.read(_BLOCK) + text.readline(_BLOCK):
                    if size and file.seekable():
                        self.share_read = file.tell() / size
                    yield line, block
                    line += block.count("\n")
            except (EOFError, OSError, zlib.error) as error:
                raise InputError(f"{self.path} is cut off or damaged: {error}") from None

    def _records(self) -> Iterator[Record]:
        blocks = self._blocks()
        first = next(blocks, (1, ""))
        blocks = itertools.chain([first], blocks)
        opening = "\n".join(line.strip(_BLANKS) for line in first[1].split("\n", 200)[:200]).lstrip()
        if (mark := re.search(r"(?m)^(>|LOCUS\s)", opening)) and mark[1] != ">":
            return self._genbank(blocks)
        if opening.startswith(("@", "ID ", "{\\rtf", "<", "BZh", "PK\x03")) or "\0" in opening:
            raise InputError(
                f"{self.path} starts with {opening[:12]!r}; expected FASTA or GenBank, as plain text or gzip"
            )
        return self._fasta(blocks)

    def _fasta(self, blocks: Iterator[Block]) -> Iterator[Record]:
        record: Record | None = None
        for block in blocks:
            # Most blocks of a chromosome hold only letters, and go faster as one line.
            lines = (
                block[1].split("\n") if any(c in block[1] for c in ">;#") else [block[1].replace("\n", "")]
            )
            kept = [text for line in lines if (text := line.strip(_BLANKS)) and text[0] not in ";#"]
            # The added header gathers the letters that continue the block before, or that have no header.
            for index, (title, letters) in enumerate(SimpleFastaParser(iter([">", *kept]))):
                if index:
                    if record:
                        yield record
                    record = Record(title.split()[0] if title else "")
                if letters:
                    record = record or Record("_".join(self.path.name.split(".")[0].split()))
                    self._extend(record, letters, _numbered(block))
        if record:
            yield record

    def _genbank(self, blocks: Iterator[Block]) -> Iterator[Record]:
        entry: _Entry | None = None
        for block in blocks:
            for number, line in _numbered(block):
                text = line.strip(_BLANKS)
                is_keyword = not line.startswith(" " * 10)  # deeper lines continue a free text
                if is_keyword and text[:6].rstrip() == "LOCUS":
                    if entry:
                        yield self._finish(entry, closed=False)
                    entry = _Entry(number, text)
                elif not entry:
                    if self._started and text:
                        raise self._error(
                            number, f"{text[:20]!r} follows the end of a record; expected LOCUS"
                        )
                elif text == "//" or line.startswith("//"):
                    yield self._finish(entry, closed=True)
                    entry = None
                elif entry.in_sequence:
                    entry.waiting[number] = text.translate(_WITHOUT_NUMBERING)
                elif is_keyword and text.startswith("ORIGIN"):
                    entry.in_sequence = True
                elif is_keyword and (accession := _ACCESSION.match(text)):
                    entry.accessions[accession[1]] = accession[2]
            if entry:
                self._parse_waiting(entry)
        if entry:
            yield self._finish(entry, closed=False)

    def _parse_waiting(self, entry: _Entry) -> None:
        """Hand Biopython the letters gathered so far, as a tidy record of their own."""
        if re.search(r"\d\s+aa\b", entry.locus):
            raise self._error(entry.line, "the record is a protein; expected DNA")
        if letters := "".join(entry.waiting.values()):
            self._encode(letters, entry.waiting.items())  # to name the line of what Biopython would refuse
            header = "".join(f"{key:12}{value}\n" for key, value in entry.accessions.items())
            locus = f"LOCUS       record {len(letters):>21} bp    DNA              UNK 01-JAN-2000\n"
            parsed = SeqIO.read(io.StringIO(f"{locus}{header}ORIGIN\n        1 {letters}\n//\n"), "genbank")
            entry.record.name = parsed.id if header else ""
            self._extend(entry.record, str(parsed.seq), entry.waiting.items())
        entry.waiting = {}

    def _finish(self, entry: _Entry, *, closed: bool) -> Record:
        """Read the LOCUS line last: only the true length can part a name from a length run into it."""
        self._parse_waiting(entry)
        record, length = entry.record, len(entry.record.codes)
        if not length:
            cause = "it lists features or contigs only" if closed else "the file is cut off"
            raise self._error(
                entry.line, f"the record has no sequence: {cause}; expected letters after ORIGIN"
            )
        # The length stands apart, or is run into the name, or is missing.
        forms = (r"(.*)\s(\d{1,18})\s*bp(.*)", rf"(.*)({length})\s*bp(.*)", r"\s*(\S*)()(.*)")
        matches = (re.fullmatch(form, entry.locus.removeprefix("LOCUS"), re.I) for form in forms)
        name, stated, rest = next(filter(None, matches)).groups()
        if int(stated or 0) > length or not (closed or stated == str(length)):
            expected = f"the {int(stated):,} of its LOCUS line" if stated else "// at its end"
            raise self._error(
                entry.line, f"the record is cut off after {length:,} letters; expected {expected}"
            )
        record.name = record.name or "_".join(name.split())
        record.circular = "circular" in rest.lower()
        if stated and int(stated) < length:
            self.warnings.append(f"{record.name!r} has {length:,} letters, but its LOCUS line says {stated}.")
        return record

    def _extend(self, record: Record, letters: str, lines: Iterable[tuple[int, str]]) -> None:
        record.codes += self._encode(letters, lines)
        if len(record.codes) > MAX_RECORD_LENGTH:
            raise InputError(
                f"{self.path}: {record.name!r} is past the limit of {MAX_RECORD_LENGTH:,} letters"
            )
        if not self._started:  # a short peptide may use only letters that are also ambiguity codes
            sample, self._started = letters[:1000].upper(), True
            if sum(map(sample.count, _AMBIGUOUS)) > len(sample) / 2:
                raise InputError(
                    f"{self.path} starts with {sample[:12]!r}, which looks like protein; expected DNA"
                )

    def _encode(self, letters: str, lines: Iterable[tuple[int, str]]) -> bytes:
        """The codes of `letters`. The numbered `lines` that they came from serve only to place an error."""
        if not letters.isascii() or "\t" in letters:
            letters = letters.translate(_WITHOUT_BLANKS)
        codes = letters.encode("ascii", "replace").translate(self._table)
        if (site := codes.find(_REFUSED)) < 0:
            return codes
        letter = letters[site]
        if re.search("[EFILPQ]", letters[site : site + 50], re.I) and letter.isalpha():
            letter = re.findall("[EFILPQ]", letters[site : site + 50], re.I)[0]
            cause = (
                "is not a base, and this looks like protein or plain text; expected DNA as FASTA or GenBank"
            )
        elif letter in "CGcg":
            cause = (
                "is unknown to this polymerase, which has only A and T; use t7-acgt or a table of 16 pairs"
            )
        else:
            cause = "is not a base; expected A, C, G, T, U, N or another ambiguity code"
        holders = (
            n for n, line in lines if letter in line and not line.strip(_BLANKS).startswith(tuple(">;#"))
        )
        raise self._error(next(holders, 1), f"{letter!r} {cause}")

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {cause}")


def _numbered(block: Block) -> Iterator[tuple[int, str]]:
    yield from enumerate(block[1].split("\n"), block[0])
