"""FASTA and GenBank files as editors, archives and pipelines leave them."""

import gzip
import io

import numpy as np
import pytest
from Bio import SeqIO, bgzf
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from polylib import InputError
from polylib.files import sequences
from polylib.files.sequences import SequenceReader

FASTA = ">one first\nACGTNA\nCGT\n>two\nTTGRA\n"
RECORDS = [("one", "ACGTNACGT", False), ("two", "TTGNA", False)]
LOCUS = "LOCUS       pX1                       14 bp    DNA     circular SYN 01-JAN-2020"
GENBANK = f"""{LOCUS}
DEFINITION  A plasmid.
ACCESSION   .
COMMENT     Lines of free text may start with a keyword:
            ORIGIN of replication moved;
            LOCUS renamed.
FEATURES             Location/Qualifiers
     misc_feature    bad..location
ORIGIN
        1 acgtacgtac ggna
//
"""
PLASMID = [("pX1", "ACGTACGTACGGNA", True)]


@pytest.fixture
def read(tmp_path):
    def read(content, alphabet="ACGT"):
        path = tmp_path / "my input.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        reader = SequenceReader(path, alphabet)
        read.warnings = reader.warnings
        return [(r.name, "".join((alphabet.ljust(4) + "N")[c] for c in r.codes), r.circular) for r in reader]

    return read


def bgzipped(text):
    packed = io.BytesIO()
    writer = bgzf.BgzfWriter(fileobj=packed)
    writer.write(text.encode())
    writer.flush()
    return packed.getvalue() + bgzf._bgzf_eof


SAVED = {
    "plain": str.encode,
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "blank lines and spaces": lambda text: "\n " + text.replace("\n", " \t\n\n"),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "latin-1": lambda text: text.replace("first", "für").replace("plasmid", "für").encode("latin-1"),
    "gzip": lambda text: gzip.compress(text.encode("utf-8-sig")),
    "bgzf": bgzipped,
}


@pytest.mark.parametrize("save", SAVED.values(), ids=SAVED)
def test_ways_of_saving(read, save):
    assert read(save(FASTA)) == RECORDS
    assert read(save(GENBANK)) == PLASMID
    assert read.warnings == []


@pytest.mark.parametrize(
    "text",
    [
        FASTA.lower(),
        FASTA.replace("T", "U"),
        FASTA.replace("CG", "C\xa0G").replace("TG", "T G"),
        "; a comment\n" + FASTA.replace(">two", "# another\n\ufeff> two"),
    ],
)
def test_untidy_fasta(read, text):
    assert read(text) == RECORDS


def test_bare_sequence_is_named_after_its_file(read):
    assert read("acgt\nAC\n") == [("my_input", "ACGTAC", False)]


@pytest.mark.parametrize(
    ("locus", "name", "circular"),
    [
        ("LOCUS pX1 14 bp DNA circular", "pX1", True),
        ("LOCUS\tpX1\t14bp\tDNA\tCircular", "pX1", True),
        ("LOCUS       NODE_1_length_14_cov_3.514 bp   DNA linear", "NODE_1_length_14_cov_3.5", False),
        ("LOCUS       my circular clone  14 bp ds-DNA  linear  2020-01-01", "my_circular_clone", False),
        ("LOCUS       pX1       14 bp    ds-DNAcircular", "pX1", True),
        ("LOCUS       pX1", "pX1", False),
        ("LOCUS                 14 bp    DNA", "record_1", False),
    ],
)
def test_odd_locus_lines(read, locus, name, circular):
    assert read(GENBANK.replace(LOCUS, locus)) == [(name, PLASMID[0][1], circular)]


def test_untidy_genbank(read):
    assert read(GENBANK.replace("//\n", "")) == PLASMID
    assert read(GENBANK.replace("        1 acgt", "1 ACGT")) == PLASMID
    assert read("Release 250\n\n" + GENBANK) == PLASMID
    assert read(GENBANK.replace("ACCESSION   .", "ACCESSION   AB123\nVERSION     AB123.2"))[0][0] == "AB123.2"
    assert len(read(GENBANK.replace("//\n", "") + GENBANK)) == 2
    assert read(GENBANK.replace("14 bp", "12 bp")) == PLASMID
    assert read.warnings == ["'pX1' has 14 letters, but its LOCUS line says 12."]


@pytest.mark.parametrize("format", ["fasta", "fasta-2line", "genbank"])
@pytest.mark.parametrize("block", [97, 1000])
def test_blocks_join_up_to_what_biopython_reads_whole(read, monkeypatch, format, block):
    monkeypatch.setattr(sequences, "_BLOCK", block)
    rng, text = np.random.default_rng(1), io.StringIO()
    expected = [(f"r{n}", "".join(rng.choice(list("ACGTN"), n)), False) for n in (1, 2500, 60, 777)]
    annotations = {"molecule_type": "DNA"}
    SeqIO.write([SeqRecord(Seq(s), name, annotations=annotations) for name, s, _ in expected], text, format)
    assert read(text.getvalue()) == expected

    lines = text.getvalue().splitlines()
    number = len(lines) - (format == "genbank")
    lines[number - 1] += "?"
    with pytest.raises(InputError, match=rf"line {number}: '\?'"):
        read("\n".join(lines))


def test_empty_records_and_awkward_names_are_kept_and_reported(read):
    records = read(">a\nA\n>a\nC\n>\nG\n>empty\n>track\nT\n>#1\nT\n>x\x1b[0m\nT\n")
    assert [name for name, _, _ in records] == [
        "a",
        "a_record_2",
        "record_3",
        "empty",
        "_track",
        "_#1",
        "x_[0m",
    ]
    assert [warning.split()[1].rstrip(",") for warning in read.warnings] == list("234567")


REFUSED = [
    (">p\nMKVLAAGIEF\n", "line 2: 'L' .* protein"),
    (">p\nMKVHDSAW\n", "protein"),
    (GENBANK.replace("14 bp", "14 aa"), "line 1: the record is a protein"),
    (">a\nACGT\nAC-GT\n", "line 3: '-' is not a base"),
    (">a\nACGT>b\nACGT\n", "line 2: '>' is not a base"),
    ("@read\nACGT\n+\nIIII\n", "expected FASTA or GenBank"),
    (bytes(range(256)), "expected FASTA or GenBank"),
    ("", "no sequence"),
    (">a\n>b\n", "no sequence"),
    (GENBANK.split("\nORIGIN")[0] + "\nCONTIG      join(AB1.1:1..14)\n//\n", "line 1: .* no sequence"),
    (GENBANK.split("FEATURES")[0], "cut off"),
    (GENBANK.split(" ggna")[0], "cut off after 10 letters; expected the 14"),
    (GENBANK.replace(" ggna", ""), "cut off after 10 letters"),
    (GENBANK.replace(LOCUS, "LOCUS pX1").replace("//", ""), "cut off .* expected //"),
    (GENBANK + "LOC", "line 12: 'LOC' follows"),
    (GENBANK + FASTA, "line 12: '>one first' follows"),
    (gzip.compress(FASTA.encode())[:-9], "cut off"),
    (bgzipped(FASTA)[:-28], "cut off"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_two_letter_enzyme(read):
    assert read(">a\nATNU\n", "AT") == [("a", "ATNT", False)]
    with pytest.raises(InputError, match=r"line 3: 'g' is unknown to this polymerase.*t7-acgt"):
        read(">g\nATTA\natga\n", "AT")


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_RECORD_LENGTH", "MAX_RECORDS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(sequences, limit, 1)
    with pytest.raises(InputError, match=r"(limit.*|more than) 1\b"):
        read(FASTA)
