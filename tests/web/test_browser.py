"""Whole sessions in Chromium."""

import base64
import io
import json
import re
import uuid

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from rtmci.formats import open_recording
from rtmci.protocol.trials import RADIUS
from tests import sender
from tests.signals import samples, simulated, write_edf
from tests.stations import rest_protocol
from tests.waiting import wait_until
from tests.web.servers import Client, events, table, task_protocol

expect = pytest.importorskip("playwright.sync_api").expect

#: Keeps the canvas's pixels in the frame in which each phase is drawn, and the tones played.
WITNESS = """(() => {
window.seen = {};
window.tones = [];
new MutationObserver(() => {
  const phase = document.body.dataset.phase;
  if (!phase || phase === "response" || !document.getElementById("field").width) return;
  seen[phase] = document.createElement("canvas");
  seen[phase].width = seen[phase].height = 400;
  seen[phase].getContext("2d").drawImage(document.getElementById("field"), 0, 0, 400, 400);
}).observe(document, { subtree: true, attributeFilter: ["data-phase"] });
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) {
  tones.push(this.frequency.value);
  start.call(this, when);
};
})()"""
#: Areas, in squares of the radius that the shape fits in.
AREAS = {"circle": np.pi, "square": 2.0, "star": 1.32, "cross": 0.56}
PHASES = ("between", "sample", "delay", "probe")
SCRIPT = "<script>document.title='run'</script><img src=x>"


def drawn(display, phase):
    """The shapes on the screen, found from its pixels alone: (form, x, y)."""
    address = display.evaluate("phase => seen[phase].toDataURL()", phase)
    with Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2]))) as image:
        ink = np.array(image)[..., 3] > 127
    labels, count = ndimage.label(ink)
    shapes = []
    for blob in (labels == number for number in range(1, count + 1)):
        if (area := blob.mean() / RADIUS**2) < 0.01:  # a pixel at a star's tip
            continue
        y, x = (np.add(ndimage.center_of_mass(blob), 0.5) / len(ink)).round(3)
        shapes.append((min(AREAS, key=lambda form: abs(AREAS[form] - area)), x, y))
    return shapes


def agree(shapes, recorded):
    wanted = [entry.split(":") for entry in recorded.split("+")]
    return len(shapes) == len(wanted) and all(
        any(form == f and np.hypot(float(x) - a, float(y) - b) < 0.006 for f, a, b in shapes)
        for form, x, y in wanted
    )


def next_question(display, proceed):
    """Go through any instructions until the question is asked (True), or the session is over."""
    while True:
        display.locator("#proceed:visible, #same:visible, [data-kind=done]").first.wait_for()
        if display.locator("#same").is_visible():
            return True
        if display.locator("[data-kind=done]").count():
            return False
        if display.locator("#proceed").is_visible():
            proceed()
            display.locator("#proceed").wait_for(state="hidden")


def test_a_whole_session_by_keys_on_two_screens(server, visit, tmp_path):
    served = server("run", "--seed", 3)
    visit.context.add_init_script(WITNESS)
    console = visit(served.console)
    console.get_by_label("Participant code").fill("P001")
    console.get_by_label("Protocol").select_option("quick")
    console.keyboard.press("Enter")
    expect(console.locator("#problem")).to_contain_text("No stream found")
    console.get_by_label("Signal source").select_option("simulator")
    console.locator("#cap").select_option("cap19")
    console.get_by_role("button", name="Check the electrodes").click()
    expect(console.locator("#tally")).to_have_text("19 of 19 good")
    assert not any(tmp_path.rglob("*.eeg"))

    with visit.context.expect_page() as opened:
        console.get_by_role("button", name="Use a second screen").click()
    display = opened.value
    expect(console.locator("#notices")).to_contain_text("Click once")
    display.locator("#prepare").click()
    assert display.evaluate("window.opener") is None
    expect(console.locator("#notices")).to_be_empty()
    console.get_by_role("button", name="Start", exact=True).click()
    expect(display.locator("#text")).to_contain_text("Close your eyes at the first tone")

    trials = []
    while next_question(display, lambda: display.keyboard.press("Space")):
        pictures = {phase: drawn(display, phase) for phase in PHASES}
        same = set(pictures["sample"]) == set(pictures["probe"])
        said = same != (len(trials) in (0, 2))  # the practice and one trial are answered wrongly
        # Some keys land on the console, as they do after the operator has clicked there.
        (console if len(trials) % 2 else display).keyboard.press(
            f"Arrow{'Left' if said else 'Right'}"
        )
        trials.append((pictures, same, said))
        if len(trials) == 1:
            expect(display.locator("#text")).to_have_text("Not quite: they were the same.")
            expect(console.locator("#provisional")).to_contain_text("TEST SIGNAL")
        else:
            wait_until(lambda: len(table(tmp_path, "beh")) == len(trials))

    expect(console.locator("#outcome")).to_contain_text("5 of 6 right")
    for words in ("TEST SIGNAL", "learned dementia against healthy ageing", "(MCI)"):
        expect(console.locator("#outcome")).to_contain_text(words)
    result = served.wait_for(type="result")
    expect(console.locator("#outcome h1")).to_contain_text(f"Score {result['score']:.2f}")
    assert display.locator("body").inner_text() == "That is all. Thank you!"
    assert display.evaluate("tones") == [440, 784]
    assert [row["detail"] for row in events(tmp_path, "tone")] == ["eyes=closed", "eyes=open"]

    rows = table(tmp_path, "beh")
    assert len(rows) == 7
    for row, (pictures, same, said) in zip(rows, trials, strict=True):
        assert agree(pictures["sample"], row["sample_shapes"])
        assert agree(pictures["probe"], row["probe_shapes"])
        assert agree(pictures["between"], "cross:0.5:0.5")
        assert pictures["delay"] == []
        assert (row["match"], row["correct"]) == (str(int(same)), str(int(said == same)))
        assert row["answer"] == ("same" if said else "different")

    with visit.context.expect_page() as opened:
        console.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("body")).to_contain_text(f"Score {result['score']:.2f}")
    assert opened.value.evaluate("document.images[0].decode().then(() => true)")
    report = opened.value.url
    console.get_by_role("button", name="Next participant").click()
    expect(console.get_by_label("Participant code")).to_be_visible()
    expect(console.get_by_label("Participant code")).to_have_value("")
    expect(console.locator("#cap")).to_have_value("cap19")
    assert console.locator("#who, #outcome").all_text_contents() == ["", ""]
    assert f"Score {result['score']:.2f}" in visit.context.request.get(report).text()
    console.locator("#setup").get_by_role("button", name="Close rtmci").click()
    expect(console.locator("#notices")).to_contain_text("rtmci has closed")
    served.finish()
    assert served.process.returncode == 0


def test_one_screen_with_mouse_touch_reload_repeat_and_abort(server, visit, tmp_path):
    words = f'[words]\nsame = "相同"\nproceed = "{SCRIPT}"\n'
    protocol = task_protocol(tmp_path, more=words)
    served = server("run", "--source", "simulator", "--participant", "P1", "--protocol", protocol)
    console = visit(served.console)

    def question(button):
        console.get_by_role("button", name=button).click() if button else console.reload()
        display = console.locator("iframe").element_handle().content_frame()
        expect(display.locator("#proceed")).to_have_text(SCRIPT)
        expect(display.locator("#proceed")).to_be_visible()
        display.evaluate(WITNESS)
        assert next_question(display, display.locator("#proceed").click)
        return display, drawn(display, "sample")

    def to_the_console():
        """Until rtmci has paused, the headline can still be that of the last pause."""
        before = len(events(tmp_path, "pause"))
        console.get_by_role("button", name="Staff").click()
        wait_until(lambda: len(events(tmp_path, "pause")) > before)
        expect(console.locator("#headline")).to_have_text("Paused: the display cannot be seen")

    _, first = question("Start on this screen")
    expect(console.locator("#console")).to_be_hidden()
    _, second = question(None)
    expect(console.locator("#console")).to_be_hidden()
    to_the_console()
    display, third = question("Show display here")
    assert first != second != third
    display.get_by_role("button", name="相同").tap()
    (row,) = wait_until(lambda: table(tmp_path, "beh"))
    assert (row["trial"], row["answer"]) == ("1", "same")
    assert agree(third, row["sample_shapes"])

    to_the_console()
    console.get_by_role("button", name="Repeat block").click()
    question(re.compile("^Repeat$"))
    console.keyboard.press("ArrowRight")
    wait_until(lambda: len(table(tmp_path, "beh")) == 2)
    console.get_by_role("button", name="Staff").click()
    console.get_by_role("button", name="Abort").click()
    console.get_by_role("button", name="Abort the session").click()
    expect(console.locator("#outcome h1")).to_have_text("No score")
    result = served.wait_for(type="result")
    expect(console.locator("#outcome li").first).to_have_text(result["reasons"][0])
    assert (result["partial"], result["dmts"]["trials"]) == (True, 1)
    assert [row["trial"] for row in table(tmp_path, "beh")] == ["1", "1"]
    for label in ("display_lost", "display_hidden", "focus_lost", "trial_dropped"):
        assert events(tmp_path, label), label


def test_frozen_tabs_lose_no_sample_and_a_dead_stream_raises_the_alarm(
    server, visit, spawn, tmp_path
):
    name = f"<b>{uuid.uuid4().hex}</b>"
    outlet = spawn(*sender.COMMAND, name, json.dumps({"labels": [SCRIPT, *"2345678"]}))
    protocol = rest_protocol(tmp_path, 3)
    protocol.write_text(protocol.read_text() + "[[block]]\nkind = 'dmts'\n")
    served = server("run", "--protocol", protocol, "--participant", "P1", "--model", "none")
    console, display = visit(served.console), visit(served.display)
    while not console.locator("#source option", has_text=name).count():
        console.get_by_role("button", name="Look again").click()
        console.wait_for_timeout(500)
    offered = console.locator("#source option", has_text=name).get_attribute("value")
    console.get_by_label("Signal source").select_option(offered)
    console.get_by_role("button", name="Check the electrodes").click()
    expect(console.locator("#unplaced")).to_contain_text(SCRIPT)
    expect(console.locator("#who")).to_contain_text(name)
    assert (console.title(), console.locator("body script").count()) == ("rtmci console", 0)
    console.get_by_role("button", name="Start", exact=True).click()
    console.get_by_role("button", name="Continue for them").click()
    expect(display.locator("#text")).to_have_text("Close your eyes now")

    # The debugger holds each page still until the rest has run its course without them.
    debuggers = [visit.context.new_cdp_session(page) for page in (console, display)]
    for debugger in debuggers:
        debugger.send("Debugger.enable")
        debugger.send("Debugger.pause")
    wait_until(lambda: events(tmp_path, "block_end") and events(tmp_path, "display_lost"))
    for debugger in debuggers:
        debugger.send("Debugger.disable")
    assert events(tmp_path, "block_end")[0]["detail"].endswith("status=complete")

    def held_up(milliseconds, label):
        display.keyboard.press("Space")
        display.keyboard.press("ArrowLeft")
        display.wait_for_timeout(400)
        display.evaluate(
            "ms => { for (const t = Date.now(); Date.now() < t + ms; ); }", milliseconds
        )
        display.wait_for_timeout(400)
        return events(tmp_path, label)

    wait_until(lambda: held_up(100, "frames_dropped"))
    wait_until(lambda: held_up(700, "display_stalled"))
    wait_until(lambda: events(tmp_path, "trial_dropped"))

    outlet.kill()
    expect(console.locator("#notices")).to_contain_text("Alarm: No signal is arriving")
    expect(console.locator("#advice")).to_contain_text("Wait a few seconds")
    console.get_by_role("button", name="Abort").click()
    console.get_by_role("button", name="Abort the session").click()
    served.wait_for(type="result")
    counter = samples(open_recording(next(tmp_path.rglob("*.vhdr"))))[-1]
    assert len(counter) > 3 * sender.SFREQ
    assert (np.diff(counter) == 1).all()


def test_a_replay_shows_a_faulty_electrode_and_ends_when_the_console_goes(server, visit, tmp_path):
    recording = simulated(120)
    samples(recording)[recording.info.electrodes["C3"]] = 5.0
    served = server("replay", write_edf(tmp_path / "rest.edf", recording), "--eyes", "closed")
    console = visit(served.console)
    expect(console.locator("#advice")).to_contain_text("! Flat: C3. No signal. Check that the lead")
    expect(console.locator("#head .fault")).to_have_count(1)
    expect(console.locator("#head .fault rect")).to_be_visible()  # not by colour alone
    console.get_by_role("button", name="Pause").click()
    expect(console.locator("#headline")).to_have_text("Paused")
    console.get_by_role("button", name="Resume").click()
    expect(console.locator("#headline")).to_have_text("Rest, eyes closed")
    console.get_by_role("button", name="Abort").click()
    console.get_by_role("button", name="Abort the session").click()
    expect(console.locator("#outcome h1")).to_be_visible()
    expect(console.locator("#outcome")).not_to_contain_text("TEST SIGNAL")
    expect(console.locator("#next")).to_be_hidden()
    assert served.process.poll() is None
    console.close()
    assert served.finish()["partial"]


def test_a_demo_is_mirrored_and_its_score_is_kept_from_a_stray_click(server, visit, tmp_path):
    protocol = task_protocol(tmp_path, sample=60)
    served = server("demo", "--protocol", protocol, "--cap", "cap8", "--speed", 2)
    visit.context.add_init_script(WITNESS)
    display = visit(served.display)
    console = visit(served.console)
    display.locator("[data-phase=sample]").wait_for(state="attached")
    assert {form for form, _, _ in drawn(display, "sample")} == {"circle", "square", "star"}

    display.close()
    console.get_by_role("button", name="Show display here").click()
    with Client(served.console) as other:
        other.send("abort")
    expect(console.locator("#outcome h1")).to_have_text("No score")
    console.get_by_role("button", name="Staff").click()
    expect(console.locator("#outcome")).to_be_hidden()
    console.get_by_role("button", name="Show the console").click()
    expect(console.locator("#outcome")).to_be_visible()
