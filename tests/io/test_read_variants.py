import gzip

import pysam
import pytest

from gemfold import InputError, Variant, read_variants

HEADER = """##fileformat=VCFv4.2
##reference=file:///genomes/GRCh38.fa
##contig=<ID=chr1,length=248956422>
##INFO=<ID=END,Number=1,Type=Integer,Description="">
##FORMAT=<ID=GT,Number=1,Type=String,Description="">
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT"""
BOTH = (0, 1)


def vcf(path, *records, samples="child"):
    lines = (f"{HEADER} {samples}", *records)
    path.write_text("\n".join(lines).replace(" ", "\t") + "\n")
    return path


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("N <DEL> . PASS SVTYPE=DEL;END=9000;SVLEN=-8000 GT 0/1", ("deletion", (0,))),
        ("N <DEL> . . SVLEN=8000 GT 1/1", ("deletion", BOTH)),  # VCF 4.4 needs no END
        ("N <DUP:TANDEM> . PASS END=9000 GT:FT 0|1:PASS", ("duplication", (1,))),
        ("N <INV> . PASS END=9000;SVLEN=0 GT:CN 1/1:3", ("inversion", BOTH)),
        ("N <INV> . PASS END=9000 GT ./.", ("inversion", BOTH)),
        ("N <DEL> . pass END=9000 GT 1", ("deletion", BOTH)),
        pytest.param("A" * 8001 + " A . PASS . GT 1|0", ("deletion", (0,)), id="spelled out"),
        ("N <DEL>,<DUP> . . END=9000 GT:CN 1:1", ("deletion", (0,))),  # GATK gCNV
        ("N <DEL>,<DUP> . . END=9000 GT:CN 2:4", ("duplication", BOTH)),
        ("N <DUP> . PASS SVTYPE=CNV;END=9000 GT:CN ./1:3", ("duplication", (0,))),  # DRAGEN
        ("N <CNV> . PASS SVTYPE=CNV;END=9000 GT:CN:ECN ./.:0:2", ("deletion", BOTH)),  # GATK-SV
        ("N <CNV> . PASS SVTYPE=CNV;END=9000 CN 3", ("duplication", (0,))),  # Canvas
        ("N <CN0>,<CN2> . PASS SVTYPE=CNV;END=9000 GT 0|2", ("duplication", (1,))),
        ("N <CNV>,<CNV> . PASS SVLEN=8000,9000;CN=0,2 GT 0/1", ("deletion", (0,))),  # VCF 4.4
        ("N <CNV> . PASS END=9000 CN 7", "copy-number"),
        ("N <CNV> . PASS END=9000 CN 2", "does not carry"),
        ("N <DUP:INV> . PASS SVTYPE=DUP;END=9000 GT 0/1", "complex"),
        ("N <CPX> . PASS END=9000 GT:CN ./.:1", "complex"),
        ("N <DEL> . PASS END=9000 GT 0/0", "does not carry"),
        ("N <DEL> . LowQual END=9000 GT 0/1", "filter"),
        ("N <DEL> . PASS END=9000 GT:FT 0/1:MinGQ", "filter"),
        ("N <DEL> . PASS . GT 0/1", "usable END or SVLEN"),
        ("N N]chr1:9000] . PASS SVTYPE=BND GT 0/1", "breakends"),
        ("N <TRA> . PASS CHR2=chr2;END=50 GT 0/1", "translocations"),
        ("N <INS:ME:ALU> . PASS SVLEN=300 GT 0/1", "insertions"),
        ("A T . PASS . GT 0/1", "substitutions"),
        ("N . . PASS END=9000 GT ./.", "without a variant"),
    ],
)
def test_a_record_is_a_variant_or_is_named(tmp_path, cells, expected):
    found = read_variants(vcf(tmp_path / "calls.vcf", f"chr1 1000 sv {cells}"))
    if isinstance(expected, str):
        ((reason, names),) = found.left_out.items()
        assert expected in reason and names == ["sv"] and not found.variants
    else:
        assert found.variants == (Variant(expected[0], "chr1", 1000, 9000, "sv", expected[1]),)
        assert not found.left_out


def test_one_copy_of_a_sex_chromosome_is_no_deletion(tmp_path):
    assert not read_variants(
        vcf(tmp_path / "calls.vcf", "chrX 1000 sv N <CNV> . PASS END=9000 CN 1")
    ).variants


def test_a_sample_is_chosen(tmp_path):
    path = vcf(
        tmp_path / "trio.vcf", "chr1 1000 sv N <DEL> . PASS END=9000 GT 0/1 ./.", samples="child mother"
    )
    assert read_variants(path, sample="child").variants and not read_variants(path, sample="mother").variants
    for sample in (None, "father"):
        with pytest.raises(InputError, match="child, mother"):
            read_variants(path, sample=sample)


def test_every_packing_of_a_vcf_reads_alike(tmp_path):
    path = vcf(tmp_path / "calls.vcf", "chr1 1000 sv N <DEL> . PASS END=9000 GT 0/1")
    pysam.tabix_compress(str(path), str(tmp_path / "blocked.vcf.gz"))
    (tmp_path / "plain.vcf.gz").write_bytes(gzip.compress(path.read_bytes()))
    (tmp_path / "windows.vcf").write_text(path.read_text(), "utf-16", newline="\r\n")
    with (
        pysam.VariantFile(path) as text,
        pysam.VariantFile(tmp_path / "x.bcf", "wb", header=text.header) as file,
    ):
        file.write(next(text))
    for each in tmp_path.iterdir():
        found = read_variants(each)
        assert found.variants == (Variant("deletion", "chr1", 1000, 9000, "sv", (0,)),), each
        assert found.assembly and found.chromsizes == {"chr1": 248956422}


def test_a_bed_file_names_the_kind_in_any_column(tmp_path):
    path = tmp_path / "variants.bed"
    path.write_text("chr1\t10\t90\tDEL\t0\nchr1\t100\t900\tmine\tInversion\nchr1\t5\t6\tINS\ti1\n")
    found = read_variants(path)
    assert found.variants == (
        Variant("deletion", "chr1", 10, 90),
        Variant("inversion", "chr1", 100, 900, "mine"),
    )
    assert found.left_out == {"insertions": ["i1"]}
    path.write_text("chr1\t10\t90\tmine\n")
    with pytest.raises(InputError, match="line 1 names no kind"):
        read_variants(path)


def test_a_damaged_vcf_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line 7.*POS"):
        read_variants(vcf(tmp_path / "calls.vcf", "chr1  sv N <DEL> . PASS END=9000 GT 0/1"))
    with pytest.raises(InputError, match="not a valid VCF"):
        read_variants(vcf(tmp_path / "calls.vcf", "chr1 1000 sv N <DEL> . PASS END=9000 GT x/y"))
