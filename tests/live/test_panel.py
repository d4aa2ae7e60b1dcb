"""The panel in a real browser, on the real engine."""

import asyncio
import json
import re
import socket
import time
from urllib.parse import urlsplit

import aiohttp
import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect
from pythonosc.udp_client import SimpleUDPClient

from bridge import load_preset
from tests.support.browser import panel_address
from tests.support.jackd import wait_for
from tests.support.signals import RATE, cc, notes_heard, on, sung, vowel

VOICE = vowel(0.6, formants=((500, 500),))


def hears(stage, notes):
    wait_for(lambda: notes_heard(stage.hear(VOICE)[:, RATE // 4 :]) == notes, f"the notes {notes}", 20)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).hover()
    page.mouse.down()


def test_pads_and_keys_play_and_a_closed_tab_lets_go(stage, open_tab):
    address = panel_address(stage.start("-p", "vocoder", "--web", 0))
    page, overlay = open_tab(address), open_tab(address.split("?")[0] + "overlay")
    page.get_by_role("button", name="minor", exact=True).click()
    press(page, "Chord on D")
    hears(stage, [50, 53, 57])
    for each in (page, overlay):
        expect(each.locator("#chord")).to_have_text("Dm")
    assert overlay.evaluate("getComputedStyle(document.body).backgroundColor") == "rgba(0, 0, 0, 0)"
    page.mouse.up()
    page.keyboard.down("KeyG")
    press(page, "E3")
    hears(stage, [52, 55])
    expect(page.locator("#held")).to_have_text("E3 G3")
    expect(page.get_by_label("vocoder chord")).to_have_value("")
    page.close()
    hears(stage, [])


def test_controls_change_the_sound_and_show_changes_made_elsewhere(stage, open_tab):
    live = stage.start("-p", "vocoder", "--set", "vocoder.chord=C5", "--web", 0, "--osc", 0)
    osc = SimpleUDPClient("127.0.0.1", int(live.expect("OSC on").split()[-1].rstrip(".")))
    page, other = (open_tab(address) for address in [panel_address(live)] * 2)
    for tab in (page, other):
        tab.get_by_label("Chords of vocoder").click()
    knob = page.get_by_label("vocoder transpose")
    knob.press("ArrowUp")
    knob.press("ArrowUp")
    hears(stage, [50, 57])
    expect(other.get_by_label("vocoder transpose")).to_have_attribute("aria-valuetext", "2 st")
    knob.locator("..").locator(".knob").dblclick()
    hears(stage, [48, 55])
    osc.send_message("/vocoder/pulse", "square")
    expect(page.get_by_label("vocoder pulse", exact=True)).to_have_value("square")

    dial = page.locator("[data-target='vocoder.mix'] .knob")
    dial.hover()
    page.mouse.down()
    page.mouse.move(dial.bounding_box()["x"], dial.bounding_box()["y"] + 300)
    page.mouse.up()
    expect(other.get_by_label("vocoder mix")).to_have_attribute("aria-valuetext", "0")
    page.get_by_role("button", name="MIDI learn").click()
    dial.click()
    live.expect("Move a controller")
    stage.hear(VOICE, [cc(20, 1, 0.2)])
    expect(page.locator("[data-target='vocoder.mix']")).to_have_attribute("data-cc", "20")
    stage.hear(VOICE, [cc(20, 127)])
    expect(page.get_by_label("vocoder mix")).to_have_attribute("aria-valuetext", "1")


def test_the_rack_is_edited_saved_reloaded_and_recorded(stage, open_tab, user_presets, tmp_path, zam):
    user_presets.mkdir()
    (user_presets / "<img src=x onerror=alert(1)>.toml").write_text("version = 1")
    live = stage.start("-p", "robot-choir", "--web", 0)
    page = open_tab(panel_address(live))
    titles = page.locator(".pedal h2")
    for action, wanted in (
        (lambda: page.get_by_label("Remove reverb").click(), ["Highpass Filter", "Vocoder"]),
        (
            lambda: page.get_by_label("Add an effect").select_option(label="ZamComp"),
            ["Highpass Filter", "Vocoder", "Zam Comp"],
        ),
        (
            lambda: page.get_by_label("Move earlier vocoder").click(),
            ["Vocoder", "Highpass Filter", "Zam Comp"],
        ),
    ):
        action()
        expect(titles).to_have_text(wanted)
    page.get_by_label("Bypass zamcomp").click()
    page.get_by_label("vocoder chord").fill("F5")
    page.get_by_label("Name to save as").fill("My choir")
    page.get_by_role("button", name="Save").click()
    live.expect("Saved")
    assert load_preset("My choir").node("zamcomp").bypass

    page.get_by_label("Preset", exact=True).select_option("<img src=x onerror=alert(1)>")
    expect(page.locator("#notice")).to_contain_text("<img src=x")
    assert page.locator("img").count() == 1
    page.get_by_label("Preset", exact=True).select_option("My choir")
    expect(titles).to_have_count(3)
    page.locator("#record").click()
    expect(page.locator("#record")).to_contain_text("Stop")
    hears(stage, [53, 60])
    page.locator("#record").click()
    live.expect("Wrote")
    assert notes_heard(soundfile.read(next(tmp_path.glob("vocalboard-*.wav")))[0].T) == [53, 60]


@pytest.mark.real_time
def test_a_sung_tone_moves_the_needle_and_a_take_gets_a_report(stage, open_tab):
    page = open_tab(panel_address(stage.start("-p", "vocoder", "--web", 0)))
    page.get_by_role("button", name="Sing").click()
    page.get_by_label("Exercise", exact=True).select_option("fifth")
    page.get_by_role("button", name="Start").click()
    expect(page.locator("#needle .note")).to_have_text("C4")
    for note, words, cents in ((60.4, "▲ sharp", 40), (66.55, "▼ flat", -45)):
        stage.performer.begin(sung([note], 20, RATE, partials=[1, 2]))
        time.sleep(0.5)  # a briefer note is no answer
        expect(page.locator("#needle .verdict")).to_contain_text(words)
        expect(page.get_by_label("Cents off")).to_have_attribute("aria-valuenow", str(cents))
        stage.performer.play(sung([None], 0.4, RATE))
    stage.performer.play(sung([60], 0.6, RATE))
    expect(page.locator("#report li")).to_have_text(
        [re.compile(each) for each in ("C4 ▲ sharp", "G4 ▼ flat", "C4 ● in tune")]
    )


def test_the_page_reconnects_by_itself(live, open_tab):
    page = open_tab("about:blank")
    page.add_init_script(
        "WebSocket = class extends WebSocket { constructor(a) { super(a); window.last = this; } }"
    )
    page.goto(panel_address(live("--live", "--web", 0, command="train")))
    expect(page.locator("#roll")).to_be_visible()
    # The notice soon goes, so the page itself reads it.
    shown_once_closed = """notice => new Promise((done) => {
        last.addEventListener("close", () => done(notice.textContent));
        last.close();
    })"""
    assert "Reconnecting" in page.locator("#notice").evaluate(shown_once_closed)
    expect(page.locator("body")).not_to_have_class(re.compile("offline"))


def test_strangers_and_bad_messages_are_refused(stage, user_presets, tmp_path):
    address = panel_address(stage.start("-p", "vocoder", "--set", "vocoder.chord=C5", "--web", 0))
    root, token = address.split("/?")
    bad = [
        "nonsense", "[]", "[" * 3000, json.dumps({"type": "panic", "pad": "x" * 5000}),
        '{"type": "set", "target": "vocoder.mix", "value": NaN}',
        *map(json.dumps, (
            {"type": "launch"}, {"type": "set", "target": "vocoder.transpose_semitones", "value": 99},
            {"type": "notes", "notes": [50, 500]},
            {"type": "save", "name": "../outside"}, {"type": "plugin", "name": "/usr/lib/vst3/ZamComp.vst3"},
            {"type": "preset", "name": str(tmp_path / "mine.toml")}, {"type": "remove", "id": "nothing"},
        )),
    ]  # fmt: skip

    async def until(tab, wanted):
        while not wanted(message := await tab.receive_json(timeout=20)):
            pass
        return message

    async def try_it():
        async with aiohttp.ClientSession() as client:
            for url, headers in ((root, {}), (f"{root}/?token=é", {}), (address, {"Host": "example.test"})):
                assert (await client.get(url, headers=headers)).status == 403
            for url, origin in (
                (f"{root}/socket", root),
                (f"{root}/socket?{token}", "http://example.test"),
                (f"{root}/overlay/socket", "null"),
            ):
                with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
                    await client.ws_connect(url, origin=origin)
            for path, messages in (
                (f"/socket?{token}", bad),
                ("/overlay/socket", ['{"type": "notes", "notes": [62]}']),
            ):
                async with client.ws_connect(root + path) as tab:
                    await until(tab, lambda each: each.get("rack") or "overlay" in path)  # noqa: B023
                    for text in messages:
                        await tab.send_str(text)
                        assert (await until(tab, lambda each: each["type"] == "error"))["message"]
                    hears(stage, [48, 55])

    asyncio.run(try_it())
    assert not list(user_presets.parent.rglob("*.toml"))


def test_a_tab_that_stops_reading_is_dropped_and_its_notes_end(stage):
    url = urlsplit(panel_address(stage.start("-p", "vocoder", "--web", 0)))
    with socket.create_connection((url.hostname, url.port)) as dead:
        upgrade = (
            "Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: "
            + "A" * 22
            + "=="
        )
        dead.sendall(f"GET /socket?{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\n{upgrade}\r\n\r\n".encode())
        assert b"101" in dead.recv(64)
        text = b'{"type": "notes", "notes": [55]}'
        dead.sendall(bytes((0x81, 0x80 | len(text), 0, 0, 0, 0)) + text)
        hears(stage, [55])
        hears(stage, [])


def test_marks_questions_hints_and_pads_show_how_things_stand(stage, open_tab, user_presets):
    arguments = ("-p", "vocoder", "--set", "vocoder.keys=root", "--web", 0)
    live = stage.start(*arguments)
    page = open_tab(panel_address(live))
    stage.performer.play(np.tile(VOICE, 3), [on(25)])
    expect(page.locator("#hints")).to_contain_text("no notes")
    expect(page.get_by_role("button", name="minor", exact=True)).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_label("vocoder quality", exact=True)).to_have_value("minor")

    page.get_by_label("Add an effect").select_option(label="Delay")
    for button, pedals in (("Undo", 1), ("Redo", 2)):
        page.get_by_role("button", name=button).click()
        expect(page.locator(".pedal")).to_have_count(pedals)
        expect(page.locator("#unsaved")).to_be_visible(visible=pedals == 2)
    page.get_by_label("Name to save as").fill("punch")
    page.get_by_role("button", name="Save").click()
    expect(page.locator("#question")).to_contain_text("hide the factory's punch")
    page.get_by_role("button", name="No", exact=True).click()
    wait_for(lambda: list(user_presets.parent.glob("unsaved/*.json")), "the draft")
    live.process.kill()
    live.process.wait()

    page = open_tab(panel_address(stage.start(*arguments)))
    page.get_by_role("button", name="Yes").click()
    expect(page.locator(".pedal h2")).to_have_text(["Vocoder", "Delay"])
    assert not user_presets.exists()


def test_mute_is_pressed_on_the_panel_and_shows_on_the_overlay(stage, open_tab):
    address = panel_address(stage.start("-p", "robot", "--web", 0))
    page, overlay = open_tab(address), open_tab(address.partition("?")[0] + "overlay")
    expect(page.get_by_role("article", name="denoiser")).to_be_visible()
    expect(overlay.get_by_text("Muted")).to_be_hidden()
    page.get_by_role("button", name="Mute", exact=True).click()
    expect(overlay.get_by_text("Muted")).to_be_visible()
    assert not stage.hear(VOICE)[:, RATE // 4 :].any()
    page.get_by_role("button", name="Muted").click()
    expect(overlay.get_by_text("Muted")).to_be_hidden()
    assert stage.hear(VOICE).any()
