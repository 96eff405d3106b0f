import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmci.core.errors import RtmciError
from rtmci.protocol.files import load_protocol, parse_protocol, shipped_protocols
from rtmci.protocol.spec import Dmts, Rest

REST = "[[block]]\nkind = 'rest'\neyes = 'closed'\nseconds = 60\n"


def test_the_published_protocol_is_as_published():
    first, task, second = load_protocol("rest-dmts-rest").blocks
    assert [(rest.eyes, rest.seconds) for rest in (first, second)] == [("open", 90)] * 2
    assert (task.sample_seconds, task.delay_seconds, task.probe_seconds) == (2, 3, 3)
    assert (len(task.trial_kinds), task.trials_per_kind, task.practice_trials) == (3, 10, 0)


def test_the_other_shipped_protocols():
    assert set(shipped_protocols()) == {"screening", "rest-dmts-rest", "rest", "brief", "quick"}
    closed, *published = load_protocol("screening").blocks
    assert (closed.eyes, closed.seconds) == ("closed", 180)
    assert [block.name for block in published] == ["rest1", "dmts", "rest2"]
    assert load_protocol("rest").blocks == (closed,)
    quick = load_protocol("quick")
    assert quick.test
    assert quick.planned_seconds < 20
    kinds = {(type(block), block.eyes) for block in quick.blocks}
    assert kinds == {(Rest, "closed"), (Rest, "open"), (Dmts, "open")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_instructions_in_any_language(tmp_path, encoding):
    path = tmp_path / "休息 2.toml"
    text = f"language = 'zh-TW'\n[words]\nsame = '相同'\n{REST}instructions = '請閉上眼睛'\n"
    path.write_text(text, encoding=encoding, newline="\r\n")
    protocol = load_protocol(path)
    assert (protocol.words.same, protocol.blocks[0].instructions) == ("相同", "請閉上眼睛")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            REST.replace("seconds", "secnds"),
            "block 1 has an unknown key 'secnds'. Did you mean 'seconds'",
        ),
        (REST + REST.replace("60", "'60'"), "block 2: 'seconds' is '60', but must be a number"),
        (REST.replace("60", "-1"), "'seconds' is -1"),
        (REST.replace("60", "nan"), "'seconds' is nan"),
        (REST.replace("60", "true"), "'seconds' is True"),
        (REST.replace("eyes = 'closed'\n", ""), "needs the key 'eyes'"),
        (REST.replace("'rest'", "'nap'"), "'kind' is 'nap'"),
        ((REST + "name = 'a'\n") * 2, "block 2: 'name' 'a' is used twice"),
        ("[[block]]\nkind = 'dmts'\ntrial_kinds = ['ovals']", "'trial_kinds' is"),
        (REST + "[words]\nyes = 'Ja'", "[words] has an unknown key 'yes'"),
        (REST.replace("[[block]]", "[[blocks]]"), "Did you mean 'block'"),
        ("format = 2\n" + REST, "upgrade"),
        ("", "needs 1 to 100 blocks"),
        ("seconds 60", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_by_file_and_key(text, said):
    with pytest.raises(RtmciError, match=r"^mine\.toml") as error:
        parse_protocol(text, "mine.toml")
    assert said in str(error.value)


def test_an_unknown_protocol_lists_the_shipped_ones():
    with pytest.raises(RtmciError, match="quick, rest"):
        load_protocol("qick")


@given(st.data())
def test_any_value_gives_a_usable_protocol_or_our_error(data):
    lines = load_protocol("quick").text.splitlines()
    index = data.draw(st.sampled_from([i for i, line in enumerate(lines) if " = " in line]))
    value = data.draw(
        st.sampled_from(["[]", "{}", "[[1]]", "inf", "''", "1979-05-27", "0", "[{}]"])
    )
    lines[index] = f"{lines[index].split(' = ')[0]} = {value}"
    with contextlib.suppress(RtmciError):
        assert 0 < parse_protocol("\n".join(lines), "changed.toml").planned_seconds < 20


@pytest.mark.parametrize(("text", "encoding"), [("Zamknąć oczy", "cp1250"), ("闭上眼睛", "gbk")])
def test_instructions_are_never_garbled_by_a_guessed_code_page(tmp_path, text, encoding):
    path = tmp_path / "mine.toml"
    block = f"[[block]]\nkind = 'rest'\neyes = 'closed'\nseconds = 9\ninstructions = '{text}'"
    path.write_text(block, encoding=encoding)
    with pytest.raises(RtmciError, match=r"mine.toml, line 5.*UTF-8"):
        load_protocol(path)
