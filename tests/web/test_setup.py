"""The set-up form: what it takes, offers and remembers."""

import json
import uuid

import pytest

from rtmci.core.demographics import Demographics
from rtmci.core.errors import RtmciError
from rtmci.session.series import Request
from rtmci.web.session.choices import Choices
from rtmci.web.session.memory import remember
from rtmci.web.session.messages import Form
from tests import sender
from tests.stations import rest_protocol
from tests.web.accessibility import serious_faults
from tests.web.servers import task_protocol

FORM = {"participant": "P1", "source": "simulator", "protocol": "quick", "cap": "cap8"}
LAST = {"source": "brainflow:cyton", "serial_port": "COM3", "cap": "cap8", "channels": ""}
LAST |= {"unit": "uV", "protocol": "brief", "language": ""}


@pytest.fixture(autouse=True)
def state(monkeypatch, tmp_path):
    monkeypatch.setenv("RTMCI_STATE", str(tmp_path / "state"))
    return tmp_path / "state" / "setup.json"


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({"participant": "Ann Lee"}, "pseudonym"),
        ({"participant": "../P1"}, "pseudonym"),
        ({"protocol": "protocols/quick.toml"}, "protocol is not on the list"),
        ({"protocol": "own"}, "protocol is not on the list"),
        ({"source": "simulator:other"}, "source is not on the list"),
        ({"cap": "cap9"}, "cap is not on the list"),
        ({"unit": "kV"}, "unit is not on the list"),
        ({"language": "../es"}, "language is not on the list"),
        ({"channels": "O1, O2"}, "A cap and channel names"),
        ({"cap": "", "channels": "O1, , O2"}, "names is empty"),
        ({"education": "70"}, "not a number of years of education"),
        ({"age": "nan"}, "not an age"),
        ({"age": "1950"}, "not an age"),
        ({"source": "brainflow:cyton", "serial_port": "notes.txt"}, "not a serial port"),
    ],
)
def test_the_form_takes_only_what_it_offers(changed, said):
    with pytest.raises(RtmciError, match=said):
        Choices(Request("brainflow:cyton")).request(Form(type="open", **FORM | changed))


def test_the_command_lines_protocol_is_offered_without_its_path(tmp_path):
    path = str(task_protocol(tmp_path))
    choices = Choices(Request("brainflow:cyton", protocol=path))
    assert tmp_path.name not in json.dumps([choices.options(), choices.values])
    typed = {"participant": " sub-P7 ", "age": "71,5", "serial_port": "com3"}
    request = choices.request(Form(type="open", **choices.values | typed))
    assert request == Request("brainflow:cyton", "P7", path, None, Demographics(71.5), "com3")


@pytest.mark.parametrize("typed", ["O1 O2 -", " O1, O2; - ,"])
def test_channel_names_are_split_as_on_the_command_line(typed):
    form = Form(type="open", **FORM | {"cap": "", "channels": typed})
    assert Choices(Request()).request(form).channels == ("O1", "O2", "-")


def test_the_last_choices_come_back_unless_the_command_line_says_otherwise(state):
    remember(LAST | {"participant": "P77", "age": "71", "language": "ja"})
    assert "P77" not in state.read_text()
    assert Choices(Request()).values == LAST | {"participant": "", "age": "", "education": ""}
    other = Choices(Request("lsl", protocol="rest")).values
    assert [other[key] for key in LAST] == ["lsl", "", "", "", "", "rest", ""]
    assert Choices(Request(language="en")).values["language"] == ""
    assert Choices(Request("brainflow:cyton", "P1")).values["protocol"] == "screening"


@pytest.mark.parametrize(
    "stored",
    [
        b"\xff{",
        b"[]",
        json.dumps(LAST | {"format": 2}).encode(),
        b'{"format": 1, "source": "rest.edf", "protocol": "own", "language": 7}',
    ],
)
def test_a_memory_that_does_not_fit_is_passed_over(state, stored):
    fresh = Choices(Request()).values
    state.parent.mkdir(exist_ok=True)
    state.write_bytes(stored)
    assert Choices(Request()).values == fresh


def test_the_page_names_a_bare_stream_and_remembers_it(server, visit, spawn, tmp_path):
    expect, name = pytest.importorskip("playwright.sync_api").expect, uuid.uuid4().hex
    spawn(*sender.COMMAND, name, json.dumps({"labels": [*"12345678"], "unit": "", "gain": 1e-3}))
    served = server("run", "--protocol", rest_protocol(tmp_path, 3))
    console, display = visit(f"{served.console}#new=MC-2027_014"), visit(served.display)
    expect(console.get_by_label("Participant code")).to_have_value("MC-2027_014")

    source = console.get_by_label("Signal source")
    source.select_option(label="OpenBCI Cyton (8 channels)")
    expect(console.locator("#source-note")).to_contain_text("Gives a score")
    expect(console.locator("#source-warnings")).to_contain_text("Latency Timer")
    expect(console.get_by_label("Serial port")).to_be_visible()
    assert not serious_faults(console)
    source.select_option("brainflow:muse_2")
    expect(console.get_by_label("Channel names")).to_be_hidden()
    expect(console.get_by_label("Serial port")).to_be_hidden()

    while not console.locator("#source option", has_text=name).count():
        console.get_by_role("button", name="Look again").click()
        console.wait_for_timeout(500)
    source.select_option(console.locator("#source option", has_text=name).get_attribute("value"))
    console.get_by_label("Channel names").fill(" ".join(sender.CAP8))
    console.get_by_label("Unit").select_option("mV")
    console.get_by_label("Language").select_option("zh-Hant")
    console.get_by_role("button", name="Check the electrodes").click()
    expect(console.locator("#tally")).to_have_text("8 of 8 good")
    expect(console.locator("#head")).to_contain_text("O2")
    expect(console.locator("#notices")).to_contain_text("model-translated")
    assert not serious_faults(console)
    console.get_by_role("button", name="Start", exact=True).click()
    expect(display.locator("#proceed")).to_have_text("繼續")
    expect(display.locator("html")).to_have_attribute("lang", "zh-Hant")
    assert not serious_faults(display)
    display.keyboard.press("Space")
    expect(console.locator("#outcome h1")).to_contain_text("borderline")
    assert not serious_faults(console)
    assert served.wait_for(type="result")["participant"] == "MC-2027_014"

    again = Choices(Request()).values
    assert name in again["source"]
    assert (again["unit"], again["language"], again["participant"]) == ("mV", "", "")
