"""The musician's and the streamer's errands in the app, in a real browser, on the real engine."""

import json
import signal

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from tests.support.app import go_to
from tests.support.cli import succeeds
from tests.support.jackd import wait_for
from tests.support.signals import RATE, notes_heard, off, on, part, rms, sine, vowel

VOICE = vowel(0.6, formants=((500, 500),))


def heard_notes(stage, midi=()):
    return notes_heard(stage.hear(VOICE, midi)[:, RATE // 4 :])


def test_a_musician_sets_up_plays_records_and_finds_it_all_again(stage, app, open_tab, user_presets):
    first = app()
    page = open_tab(first.address)
    expect(page.locator("#hints")).to_contain_text("headphones")
    page.get_by_role("button", name="Choose devices").click()
    expect(page.locator("#findings")).to_contain_text("JACK")
    expect(page.locator("#models")).to_contain_text("personal and research use only")
    expect(page.get_by_role("button", name="Install htdemucs")).to_be_disabled()
    for label, name in (("input", "performer"), ("output", "listener"), ("midi_in", "performer:keys")):
        page.locator(f"select[name={label}]").select_option(label=name)
    wait_for(lambda: stage.performer.keys.number_of_connections, "the keys")
    expect(page.locator("#round-trip")).to_contain_text("10.0 in the preset")
    stage.performer.begin(sine(220, 20, level=0.2))
    expect(page.locator("#level-verdict")).to_have_text("A good level.")
    assert not stage.hear(VOICE, [on(60)]).any()
    stage.listener.begin()
    page.get_by_role("button", name="Play a test tone").click()
    wait_for(lambda: notes_heard(stage.listener.so_far())[:1] == [69], "the test tone", 20)

    page.get_by_role("button", name="Unmute").click()
    page.get_by_role("button", name="Panic").click()
    go_to(page, "Stage")
    page.get_by_role("button", name="Edit the set list").click()
    page.get_by_label("Add to the set list").select_option("vocoder")
    expect(page.locator(".place")).to_have_count(10)
    page.get_by_role("button", name="Take out harmony").click()
    expect(page.locator(".place")).to_have_count(9)
    page.get_by_role("button", name="Play earlier vocoder").click()
    page.get_by_role("button", name="8 vocoder").click()
    first.expect("Now playing vocoder")
    wait_for(lambda: heard_notes(stage, [on(50), on(53), on(57)]) == [50, 53, 57], "the chord", 20)
    for pad in ("#roots [data-root='50']", "#qualities :text-is('minor')"):
        expect(page.locator(pad)).to_have_class("sounding")
    page.locator("#stage-record").click()
    expect(page.locator("#stage-record")).to_contain_text("Stop")
    stage.hear(VOICE)
    page.locator("#stage-record").click()
    first.expect("Wrote")
    (take,) = first.folder.glob("takes/*.wav")
    assert notes_heard(soundfile.read(take)[0].T) == [50, 53, 57]
    page.on("dialog", lambda dialog: dialog.accept())
    go_to(page, "Set-up")
    page.get_by_role("button", name="Quit").click()
    first.finish()

    assert json.loads(user_presets.with_name("app.json").read_text())["version"] == 1
    app().expect("Now playing vocoder")
    wait_for(lambda: heard_notes(stage, [on(55)]) == [55], "the remembered devices", 20)


def test_a_streamer_changes_voice_and_mutes_and_the_overlay_shows_it(stage, staged_app, open_tab):
    started = staged_app(set_list=["streamer-voice", "robot"])
    page, overlay = open_tab(started.address), open_tab(f"{started.root}/overlay?parts=preset,mute,level")
    meter, lamp = (
        page.get_by_label("Gain reduction of compressor"),
        page.locator("[aria-label=noisegate] .lamp"),
    )
    expect(lamp).to_have_attribute("data-open", "false")
    expect(page.locator("#keys")).to_be_hidden()
    quiet = overlay.locator("#level").screenshot()
    stage.performer.begin(np.tile(np.pad(VOICE, (0, RATE // 8)), 60))
    wait_for(lambda: lamp.get_attribute("data-open") == "true", "the gate to open")
    wait_for(lambda: int(meter.get_attribute("aria-valuenow")) > 1, "gain reduction")
    assert overlay.locator("#level").screenshot() != quiet

    go_to(page, "Stage")
    page.get_by_role("button", name="2 robot").click()
    expect(overlay.locator("#preset")).to_have_text("robot")
    wait_for(lambda: heard_notes(stage) == [48, 55], "the robot", 20)
    expect(overlay.locator("#chord")).to_have_text("")
    succeeds("send", "mute")
    expect(overlay.get_by_text("Muted")).to_be_visible()
    assert not stage.hear(VOICE)[:, RATE // 4 :].any()


def test_the_overlay_clips_no_chord(stage, staged_app, open_tab):
    overlay = open_tab(f"{staged_app(set_list=['vocoder']).root}/overlay", width=200)
    stage.hear(VOICE, [on(each) for each in (49, 54, 57, 60, 64)])
    chord = overlay.locator("#chord")
    wait_for(lambda: len(chord.inner_text()) > 5, chord.inner_text, 20)
    assert chord.evaluate("each => each.scrollWidth <= each.clientWidth")


def test_knobs_take_typing_and_the_wheel_reset_to_the_preset_and_let_a_finger_scroll(
    stage, staged_app, open_tab
):
    page = open_tab(staged_app(set_list=["robot-choir"]).address, width=390, height=700, has_touch=True)
    control = page.locator("[data-target='vocoder.release_ms']")
    knob, dial = control.locator("[type=range]"), control.locator(".knob")
    typings = (("2 beats", "2 beats"), ("1,000", "1000 ms"), ("long", "1000 ms"), ("1,5 s", "1500 ms"))
    for typed, shown in typings:
        control.locator(".reading").click()
        page.keyboard.type(f"{typed}\n")
        expect(knob).to_have_attribute("aria-valuetext", shown)
    expect(page.locator("#notice")).to_contain_text('"long" is no value')
    expect(page.locator("#unsaved")).to_be_visible()
    tail = stage.hear(np.tile(VOICE, 2), [on(60), off(60, 0.3)])[0]
    assert rms(part(tail, 0.6, 0.8)) > 0.2 * rms(part(tail, 0.1, 0.3))
    dial.hover()
    page.wait_for_timeout(600)
    page.mouse.wheel(0, 100)
    expect(knob).to_have_attribute("aria-valuetext", "1248 ms")
    dial.dblclick()
    expect(knob).to_have_attribute("aria-valuetext", "120 ms")

    def swipe(right, down):
        box, touch = dial.bounding_box(), page.context.new_cdp_session(page)
        for kind, step in (("touchStart", 0), *(("touchMove", each) for each in range(1, 11))):
            point = {"x": box["x"] + 20 + right * step / 10, "y": box["y"] + 20 + down * step / 10}
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [point]})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    swipe(50, 0)
    expect(knob).to_have_attribute("aria-valuetext", "757 ms")
    scrolled = page.locator("main").evaluate("each => each.scrollTop")
    swipe(6, -90)
    wait_for(lambda: page.locator("main").evaluate("each => each.scrollTop") > scrolled, "the scroll", 20)
    expect(knob).to_have_attribute("aria-valuetext", "757 ms")


def test_only_the_controls_that_matter_show_and_messages_clear(staged_app, open_tab):
    page = open_tab(staged_app(set_list=["vocoder"]).address, width=1024, height=700)
    expect(page.locator(".control:visible")).to_have_count(7)
    assert page.locator("main").evaluate("each => each.scrollHeight <= each.clientHeight")
    page.get_by_label("MIDI of vocoder").click()
    expect(page.get_by_label("vocoder split note")).to_be_hidden()
    page.get_by_label("vocoder keys").select_option("root")
    expect(page.get_by_label("vocoder split note")).to_be_visible()
    expect(page.get_by_label("vocoder split note").locator(":checked")).to_have_text("C2")
    page.get_by_label("Preset", exact=True).select_option("punch")
    expect(page.locator("#notice")).to_contain_text("Now playing punch")
    expect(page.locator("#notice")).to_have_text("")


def test_the_last_preset_comes_back_from_outside_the_set_list(staged_app, open_tab):
    page = open_tab(staged_app(set_list=["vocoder"], preset="punch").address)
    expect(page.get_by_label("Preset", exact=True)).to_have_value("punch")


def test_a_missing_device_is_named_and_another_can_be_chosen(stage, staged_app, open_tab):
    started = staged_app(input="USB microphone", set_list=["gone", "vocoder"], waits=False)
    page = open_tab(started.address)
    expect(page.locator("#hints")).to_contain_text("USB microphone")
    page.get_by_role("button", name="Choose devices").click()
    page.locator("select[name=input]").select_option(label="performer")
    wait_for(lambda: heard_notes(stage, [on(55)]) == [55], "the sound")
    assert any("gone is left out of the set list" in each for each in started.lines)


def test_the_search_for_devices_gives_up_on_a_server_that_hangs(server, app, open_tab, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    (tmp_path / "sitecustomize.py").write_text(
        "import sys; from bridge.live import devices\n"
        "if 'bridge.app.worker' in ' '.join(sys.orig_argv): devices.OPENING_TIME_S = 3"
    )
    page = open_tab(app().address)
    expect(page.locator("#hints")).to_contain_text("headphones")
    server.process.send_signal(signal.SIGSTOP)
    try:
        go_to(page, "Set-up")
        expect(page.locator("#check-job")).to_contain_text("did not answer. Restart JACK")
    finally:
        server.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize(
    ("text", "said"), [('{"version": 1, "input"', "set aside"), ('{"version": 9}', "newer")]
)
def test_settings_that_cannot_be_read_are_kept(server, app, open_tab, user_presets, text, said):
    user_presets.with_name("app.json").write_text(text)
    started = app()
    started.expect(said)
    open_tab(started.address).get_by_role("button", name="Muted").click()
    started.expect("No longer muted")
    started.finish(signal.SIGTERM)
    assert text in [each.read_text() for each in user_presets.parent.glob("app.*")]
