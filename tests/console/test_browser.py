"""Each screen in a real browser. Every test also fails on an error in the browser's log."""

import math
import re
import threading

import pytest

from slowspin.files.examples import examples
from slowspin.service.requests import Balance, Ramp
from tests.console.recordings import samples_csv
from tests.console.serving import PATIENCE_S

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=1000 * PATIENCE_S)

MARKUP = "<img src=x onerror=alert(1)><b>&amp;"


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def start(page, name):
    press(page, name)
    page.locator("dialog .primary").click()


def go(page, tab):
    page.get_by_role("link", name=tab, exact=True).click()


def shows(page, text):
    expect(page.get_by_text(text).filter(visible=True).first).to_be_visible()


def plant_of(client):
    return client.console.bench.station.board.port.rig


def run_until(client, kind):
    """Confirm the prompts from outside the page, up to one of that kind or the job's end."""
    while True:
        client.until(lambda s: s["job"]["phase"] not in ("running", "stopping"))
        prompt = client.ask("job")["prompt"]
        if not prompt or prompt["kind"] == kind:
            return prompt
        client.order("job/confirm", prompt=prompt["number"])


def speak_as(client, page):
    client.headers["X-Slowspin-Viewer"] = page.evaluate("sessionStorage.viewer")


@pytest.mark.long_steps
def test_a_job_from_the_start_screen_to_its_report(client, folder, open_page, cli):
    page = open_page(client.address)
    speak_as(client, page)
    press(page, "Fan")
    go(page, "Balance")
    page.get_by_label("The virtual rig runs").select_option("0")
    page.get_by_label("The rotor's serial number").fill(MARKUP)
    press(page, "Start balancing")
    assert client.ask("job") is None
    page.locator("dialog .primary").click()
    shows(page, "Next speed")
    assert plant_of(client).drive.speed == 0
    expect(page.get_by_role("button", name="The guard is closed")).to_be_focused()
    # The server seems lost for a moment, which disables the button and must not cost its focus.
    page.evaluate("() => { let n = 0; performance.now = () => 1e12 * ++n }")
    expect(page.get_by_role("button", name="The guard is closed")).to_be_disabled()
    page.evaluate("() => { delete performance.now }")
    expect(page.get_by_role("button", name="The guard is closed")).to_be_focused()
    page.keyboard.press("Enter")
    client.until(lambda status: status["job"]["steps_done"] and status["job"]["prompt"])
    go(page, "Live")
    expect(page.locator(".doing")).to_contain_text("Turning at")
    go(page, "Job")

    asked = run_until(client, "weights")
    page.reload()
    shows(page, "You have control")
    shows(page, "Add 10 g at 0°, hole 1")
    expect(page.locator(".prompt svg .weight")).to_have_count(1)
    expect(page.locator(".parts [aria-current]")).to_have_text("Run 2")
    assert client.ask("status")["state"] == "measuring"

    second = open_page(client.address + "#job", has_touch=True)
    shows(second, "Watching")
    expect(second.get_by_role("button", name="They are tight")).to_be_disabled()
    expect(second.get_by_label("The virtual rig runs")).to_be_disabled()
    second.get_by_role("button", name="Take control").tap()
    expect(page.get_by_role("button", name="They are tight")).to_be_disabled()
    speak_as(client, second)
    press(second, "I mounted something else")
    second.get_by_label("Weight 1: mass").fill("12,5")
    second.get_by_label("Weight 1: hole").fill("4")
    second.reload()
    second.get_by_label("Seen from here").first.select_option("counterclockwise")
    expect(second.get_by_label("Weight 1: mass")).to_have_value("12,5")
    press(second, "They are tight")
    client.until(lambda status: status["job"]["prompt"] != asked["number"])
    second.close()
    assert run_until(client, None) is None

    shows(page, "Uncertainty (95 %)")
    job = client.ask("job")
    replayed = cli("solve", folder / job["journal"], "--json").json
    assert job["outcome"]["result"]["corrections"] == replayed["corrections"]
    press(page, "Report")
    report = page.frame_locator("iframe")
    expect(report.get_by_text("hub: 12.5@90")).to_be_visible()
    expect(report.get_by_text(MARKUP)).to_be_visible()
    page.evaluate("() => { frames[0].print = () => { window.printed = true; }; }")
    press(page, "Print")
    assert page.evaluate("window.printed")
    page.evaluate("window.printed = false")
    page.keyboard.press("Control+p")
    assert page.evaluate("window.printed")
    for tab in ("Start", "Live", "Job", "Readings", "History"):
        go(page, tab)
        expect(page.locator("#simulated")).to_be_in_viewport()
        expect(page.locator("#stop")).to_be_in_viewport()
    expect(page.get_by_role("row", name=MARKUP)).to_contain_text("Finished")
    (folder / "copy.journal.jsonl").write_bytes((folder / job["journal"]).read_bytes())
    page.route("**/api/history/summary*", lambda route: None)  # as behind many long replays
    page.reload()
    expect(page.get_by_role("row", name="copy.journal").get_by_role("button")).to_have_text(
        "Report"
    )


@pytest.mark.long_steps
def test_a_trip_a_pulled_cable_and_a_stop_are_each_resumed(client, open_page):
    page = open_page(client.address + "#job")
    speak_as(client, page)
    client.connect(example="fan")
    client.order("pace", pace=0)
    client.order("job", kind="balance", confirmed=True)
    run_until(client, "standstill")
    steps = client.ask("job")["steps_done"]

    plant_of(client).drive.set_speed(60.0, math.inf)
    shows(page, "The rotor is turning")
    early = client.post("/api/job/confirm", json={"prompt": client.ask("status")["job"]["prompt"]})
    assert (early.status_code, "sees the rotor turn" in early.text) == (409, True)
    plant_of(client).drive.set_speed(0.0, math.inf)

    plant_of(client).inject("probe-open", probe="fan end")
    shows(page, "The job could not go on")
    expect(page.locator("#state")).to_have_text("Fault")
    expect(page.locator("#banner-fault")).to_contain_text(re.compile(r"'fan end'.* probe"))
    assert client.ask("status")["probes"][0]["travel"]["gap"] is None
    plant_of(client).repair()
    start(page, "Clear the fault")
    expect(page.locator("#state")).to_have_text("Coils off")
    start(page, "Resume")
    shows(page, "Does the rotor stand still?")

    plant_of(client).inject("cable-pulled")
    expect(page.locator("body")).to_have_class(re.compile("stale"))
    shows(page, "check the cable")
    shows(page, "The board is not connected")
    # The console opens the port again, which for a virtual rig is a new cable.
    expect(page.locator("#state")).to_have_text("Coils off")
    assert client.ask("job")["phase"] == "failed"
    start(page, "Give the run permit")
    expect(page.locator("#banner-withheld")).to_have_count(0)
    go(page, "History")
    shows(page, "Interrupted")
    start(page, "Resume")
    shows(page, "Does the rotor stand still?")
    assert client.ask("job")["steps_done"] == steps
    press(page, "It stands still")
    shows(page, "Some may be on already")
    expect(page.locator(".prompt .headline").first).to_have_text("Only these must be on")

    second = open_page(client.address + "#readings")
    shows(second, "The job is waiting for you")
    second.keyboard.press("Escape")
    shows(page, "The job was stopped")


def test_enter_alone_does_not_start_a_motor(client, folder, open_page):
    motor = "\n[motor]\nfull_speed_hz = 40\ntime_constant_s = 0.3\n"
    for part in ("rig", "plant"):
        text = examples()[f"fan-{part}.toml"] + motor
        (folder / f"{part}.toml").write_text(text, encoding="utf-8")
    page = open_page(client.address + "#job")
    speak_as(client, page)
    client.connect(rig="rig.toml", port=f"sim://{folder / 'plant.toml'}")
    client.order("job", kind="balance", confirmed=True)
    expect(page.locator(".prompt [role=alert]")).to_be_focused()
    page.keyboard.press("Tab")
    expect(page.get_by_role("button", name="Start the motor")).to_be_focused()


def test_the_live_screen_draws_and_looks_stale_without_news(client, folder, open_page):
    for name in ("kit-rig.toml", "kit-plant.toml", "kit-rotor.toml"):
        text = examples()[name].replace("inboard-x", MARKUP).replace("Two-disc rotor kit", MARKUP)
        (folder / name).write_text(text, encoding="utf-8")
    page = open_page(client.address, color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    page.get_by_label("Port", exact=True).select_option(f"sim://{folder / 'kit-plant.toml'}")
    press(page, "Connect")
    go(page, "Watch")
    # Keys do not wait, as a click does, for the rig to connect and the field to show.
    # Orders are also locked for a moment if loading the charts makes the values stale.
    for _ in range(20):
        page.get_by_role("button", name="Turn the rotor").click(trial=True)
        page.get_by_label("Speed in rpm").fill("240")
        page.get_by_label("Speed in rpm").press("Enter")
        if page.locator("dialog").count():
            break
    page.locator("dialog .primary").click()
    expect(page.locator("#speed")).to_have_text(re.compile(r"^2[34]\d$"))
    expect(page.locator(".probe").first).to_contain_text(re.compile(r"\d µm∠ \d+°.*% of trip"))
    expect(page.locator("#screen-live .chart.js-plotly-plot")).to_have_count(5)
    expect(page.locator("#screen-live .polarlayer .point")).to_have_count(4)
    expect(page.locator("#screen-live .legendtext").first).to_have_text(MARKUP)
    expect(page.locator("#rig-name")).to_have_text(MARKUP)
    assert page.locator("img").count() == 0
    shows(page, "Of the last second")
    page.route("**/api/waveform", lambda route: None)  # held back, while the stream goes on
    shows(page, "Only 1X, 2X")

    bench, thaw = client.console.bench, threading.Event()
    status = bench.status
    bench.status = lambda: thaw.wait() and status()
    try:
        shows(page, "No connection to slowspin")
        expect(page.locator(".reading").first).to_have_css("text-decoration-line", "line-through")
        expect(page.locator(".doing")).to_have_css("text-decoration-line", "line-through")
    finally:
        thaw.set()
    expect(page.locator("#state")).to_have_text("Coils off")
    page.route("**/api/stop", lambda route: None)  # held back, as behind slow requests
    press(page, "STOP")
    shows(page, "The rotor is slowing down")


@pytest.mark.long_steps
def test_a_run_up_draws_its_bode_plot(client, open_page):
    page = open_page(client.address + "#job")
    client.connect(example="fan")
    bench = client.console.bench
    client.order("pace", pace=0)
    ramp = Ramp(30.0, 90.0, 12.0)
    request = Balance(
        port=bench.station.board, rig=bench.rig_file, method="influence", compare=ramp, folder=None
    )
    bench.start("balance", request, attended=True)
    for _ in ("the first speed", "the last"):
        client.order(
            "job/confirm", prompt=client.until(lambda s: s["job"]["prompt"])["job"]["prompt"]
        )
    expect(page.locator(".tall .scatterlayer .js-line")).to_have_count(2)
    assert client.until(lambda status: status["job"]["prompt"])["job"]["run_up_points"] > 10
    (run,) = client.ask("job/run-ups")
    assert run["rpm"][0] == pytest.approx(30 * 9.55, rel=0.1)
    assert run["rpm"][-1] == pytest.approx(90 * 9.55, rel=0.03)


def test_a_rig_is_changed_in_its_form(client, folder, open_page):
    text = examples()["fan-rig.toml"]
    (folder / "fan.toml").write_text(text, encoding="utf-8")
    page = open_page(client.address)
    expect(page.get_by_label("Rig file")).to_have_value("fan.toml")
    press(page, "Change this rig")
    radius = page.get_by_role("group", name="Plane 2").get_by_label("Radius")
    radius.fill("-240")
    expect(radius).to_have_accessible_description(re.compile("Must be greater than 0"))
    page.reload()
    expect(radius).to_have_value("-240")
    radius.fill("240")
    press(page, "Save")
    shows(page, "Your rig")
    assert (folder / "fan.toml").read_text(encoding="utf-8") == text.replace("= 250", "= 240")

    press(page, "Set up a new rig")
    shows(page, "exactly one of range_mm")
    page.get_by_label("Range").fill("1,5")
    press(page, "Add a coil")
    page.get_by_label("Full-scale force").fill("10")
    shows(page, "The file is sound")
    press(page, "Save")
    expect(page.get_by_label("Rig file")).to_have_value("my-rig.toml")


PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text", text);
    cell.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
}"""


def test_readings_give_their_weights_as_they_are_typed(client, folder, open_page):
    page = open_page(client.address + "#readings")
    cells = "\t\t7.2@238\t13.5@296\r\n2.5@0\t\t4.9@114\t9.2@347\r\n\t2.5@0\t4.0@79\t12.0@\r\n"
    page.get_by_label("Run 1: weight A").evaluate(PASTE, cells)
    expect(page.locator("#screen-readings .notice")).to_contain_text("12.0@")
    page.get_by_label("Run 3: left").evaluate(PASTE, "\t12.0@292\r")
    expect(page.get_by_label("Run 3: right")).to_have_value("12.0@292")
    page.get_by_label("Run 3: left").fill("4.0@79")
    # Brüel & Kjær's note 17-227, example 4, gives 2.93 g at 50.4° and 2.84 g at 278.1°.
    headlines = [re.compile(r"Add 2\.9\d\sg at\s50°"), re.compile(r"Add 2\.84\sg at\s278°")]
    expect(page.locator(".headline")).to_have_text(headlines)
    page.get_by_label("Weight in A").fill("2.5@0")
    page.get_by_label("Weight in B").fill("0")
    shows(page, "4.90@114")
    page.reload()
    expect(page.locator(".headline")).to_have_text(headlines)
    page.get_by_label("Run 1: left").evaluate(PASTE, "1@0\t2@0\t3@0")
    shows(page, "wider than the grid")
    page.get_by_label("Name of probe 2").fill("left")
    shows(page, "Two probes are named 'left'")
    page.get_by_label("Name of probe 2").fill("right")
    page.get_by_label("Name of plane 1").fill("hub")
    expect(page.get_by_label("Weight in hub")).to_be_visible()
    shows(page, "It would leave")

    page.get_by_label("Run 1: name").evaluate(PASTE, examples()["readings.csv"].replace(",", "\t"))
    expect(page.get_by_label("The table")).to_have_value(re.compile("weight A"))
    shows(page, "Plane A")

    doubled = examples()["readings.csv"].replace("2.5@0", "5@0").encode()
    file = {"name": "fan.csv", "mimeType": "text/csv", "buffer": doubled}
    page.locator("input[type=file]").set_input_files(file)
    expect(page.locator(".headline").first).to_have_text(re.compile(r"Add 5\.9\d?\sg"))
    press(page, "Save, and open the report")
    expect(page.frame_locator("iframe").locator(".headline").first).to_contain_text("Add 5.9")
    assert sorted(path.suffix for path in folder.glob("*.*")) == [".csv", ".toml"]


def test_dropped_recordings_bring_their_unit(client, open_page):
    page = open_page(client.address + "#readings")
    files = [
        {"name": f"{name}.csv", "mimeType": "text/csv", "buffer": samples_csv(one_x)}
        for name, one_x in (("found", 0.2j), ("trial", 0.2j + 0.1))
    ]
    page.get_by_label("Run 2: weight A").fill("1@0")
    press(page, "Remove plane 2")
    page.locator("input[type=file]").set_input_files(files)
    expect(page.locator(".headline")).to_have_text(re.compile(r"Add 2(\.0\d)?\sg at\s270°"))
    expect(page.get_by_label("Vibration in")).to_have_value("mm/s")
    page.get_by_label("Vibration in").select_option("")
    shows(page, "set “Vibration in” to mm/s")
