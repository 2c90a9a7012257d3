"""A journal that a crash, a power cut or an editor has been at."""

from dataclasses import dataclass

import pytest

from slowspin.core.errors import InputError
from slowspin.files.journal.store import Header, Journal

HEADER = Header(method="lockin", options={"trims": 0}, rig_file="rig.toml", rig_text="title='µ'")


@dataclass(frozen=True)
class Step:
    value: complex


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "job.jsonl"
    with Journal.create(path, HEADER) as journal:
        journal.add("one", Step(1j))
        journal.add("two", Step(2.0))
    return path


def finish(path):
    with Journal.resume(path) as journal:
        journal.add("last", Step(3j))
    return Journal.load(path).records(Step)


def test_a_cut_at_any_byte_keeps_every_whole_line(path):
    whole = path.read_bytes()
    ends = [index for index, byte in enumerate(whole) if byte == ord("\n")]
    for size in range(ends[0], len(whole)):
        path.write_bytes(whole[:size])
        expected = [key for key, end in zip(("one", "two"), ends[1:], strict=True) if size >= end]
        assert list(finish(path)) == [*expected, "last"]


def test_carriage_returns_end_lines_too(path):
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r"))
    assert list(finish(path)) == ["one", "two", "last"]


@pytest.mark.parametrize("line_end", [b"\r", b" ", b""])
def test_steps_without_line_feeds_are_not_taken_for_a_torn_first_line(path, line_end):
    path.write_bytes(saved := path.read_bytes().replace(b"\n", line_end))
    with pytest.raises(InputError, match="exists already"):
        Journal.create(path, HEADER)
    assert path.read_bytes() == saved


def test_a_kill_during_a_resume_after_a_kill(path):
    path.write_bytes(path.read_bytes()[:-9] + b'\n{"type":"Resu')
    assert finish(path) == {"one": Step(1j), "last": Step(3j)}


def test_zeros_from_a_power_cut(path):
    path.write_bytes(path.read_bytes() + b'{"key":"thr' + bytes(4096))
    assert list(finish(path)) == ["one", "two", "last"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_journal_saved_by_a_windows_editor_resumes(path, encoding):
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert finish(path) == {"one": Step(1j), "two": Step(2), "last": Step(3j)}


def test_damage_in_the_middle_is_no_crash_and_is_refused(path):
    path.write_text(path.read_text().replace('{"key":"one"', '{"key":one"'))
    with pytest.raises(InputError, match=r"job\.jsonl: line 2: is damaged"):
        Journal.load(path)


@pytest.mark.parametrize("content", [b"", b"\n\n", bytes(100), b"[1]", b'kind = "rig"'])
def test_what_is_no_journal_is_refused(tmp_path, content):
    (tmp_path / "x").write_bytes(content)
    with pytest.raises(InputError, match="not a slowspin journal"):
        Journal.load(tmp_path / "x")


def test_nothing_is_overwritten(path, tmp_path):
    before = path.read_bytes()
    for taken, cause in [(path, "exists"), (tmp_path, "folder"), (path / "x", "cannot be written")]:
        with pytest.raises(InputError, match=cause):
            Journal.create(taken, HEADER)
    assert path.read_bytes() == before


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999", '"nan+1j"', '"1+infj"'])
def test_a_number_that_is_not_finite_is_refused(path, number):
    path.write_text(path.read_text().replace('"1j"', number))
    with pytest.raises(InputError, match=r"job\.jsonl: step 'one': value: .* not finite"):
        Journal.load(path).find("one", Step)


def test_a_step_of_another_type_is_refused(path):
    path.write_text(path.read_text().replace('"Step"', '"Stop"', 1))
    with pytest.raises(InputError, match="step 'one': type: should be Step"):
        Journal.load(path).find("one", Step)
    path.write_text(path.read_text().replace('"type":"Stop",', ""))
    with pytest.raises(InputError, match="line 2: is damaged"):
        Journal.load(path)


def test_a_bad_copy_of_the_rig_file_is_blamed_on_the_journal(path):
    with pytest.raises(InputError, match=r"job\.jsonl: line 1: rig\.toml: probes"):
        Journal.load(path).rig()
