import sys
from fractions import Fraction

import av
import mne
import numpy as np
import pytest
from av.bitstream import BitStreamFilterContext
from benchmarks.track import VIDEOS
from camera_helpers import write_video
from PIL import Image

import unblink
from unblink._core import camera_binding
from unblink._track.still import Framing, Still
from unblink._track.tracking import track_frames
from unblink._track.video import Video
from unblink_models.eye_frames import Renderer, film
from unblink_models.wearer import Scenario, simulate

THREE_BLINKS, WIDE_PUPIL = VIDEOS
CLOSURES = [25, 139, 209]  # frames of the public video, model-labelled
CHANGES = {
    "mirrored": lambda p: p.transpose(Image.Transpose.FLIP_LEFT_RIGHT),
    "dimmed": lambda p: p.point(lambda level: level // 4),
    "halved": lambda p: p.reduce(2),
    "tiny": lambda p: p.reduce(8),
    "washed out": lambda p: p.point(lambda level: 90 + level // 2),
    "close-up": lambda p: p.crop((150, 130, 510, 400)),
    "squeezed": lambda p: p.resize((440, 480), Image.Resampling.NEAREST),
    "tilted": lambda p: p.rotate(20, fillcolor=110),
}


def track_changed(frames, change):
    return track_frames((Still(f.time, np.asarray(change(f.picture))) for f in frames), 0)


@pytest.fixture(scope="module")
def public(data):
    return data / THREE_BLINKS


@pytest.fixture(scope="module")
def public_frames(public):
    return list(Video(public, Framing()).frames())


@pytest.fixture(scope="module")
def blink():
    """Frames, with one blink, and their uneven times."""
    renderer = Renderer()
    closures = [0] * 8 + [0.5, 0.9, 1, 0.9, 0.5] + [0] * 7
    times = 2 + np.cumsum(np.random.default_rng(0).integers(10, 40, 20)) / 1000
    return np.array([renderer.frame(0, 0, closure) for closure in closures]), times


@pytest.fixture
def clip(blink, tmp_path):
    return write_video(tmp_path / "eye.mkv", *blink)


def test_the_public_video_has_three_blinks(cli, public, tmp_path):
    result = cli("track", public, "-o", tmp_path / "eye.csv", "--json").json
    eye = unblink.read_eye(tmp_path / "eye.csv")
    assert (result["frames"], result["lost_frames"], result["warnings"]) == (284, 0, [])
    assert result["blink_times_s"] == pytest.approx(eye.time[CLOSURES], abs=0.04)
    openness = eye.signals["openness"]
    assert np.isnan(eye.signals["gaze_x"][CLOSURES]).all()
    assert (np.diff(openness[26:45]) > 0).all()
    assert openness[60:125].std() < 0.03


@pytest.mark.parametrize("change", CHANGES)
def test_the_blinks_survive_a_changed_video(public_frames, change):
    tracking = track_changed(public_frames, CHANGES[change])
    eye = tracking.eye(tracking.geometry(None))
    openness = eye.signals["openness"]
    assert tracking.blinks(eye) == pytest.approx(CLOSURES, abs=3)
    assert np.delete(tracking.pupil_seen, VIDEOS[THREE_BLINKS]).mean() > 0.98
    assert tracking.lid_seen.all()
    assert openness[np.r_[60:125, 165:198, 235:284]].min() > 0.85


@pytest.fixture(scope="module")
def wide_frames(data):
    return list(Video(data / WIDE_PUPIL, Framing()).frames())


@pytest.mark.parametrize(
    "change", [None, *(name for name in CHANGES if name not in ("tiny", "close-up"))]
)
def test_a_wide_pupil_is_kept_and_only_the_full_blink_counts(wide_frames, change):
    tracking = track_changed(wide_frames, CHANGES.get(change, lambda picture: picture))
    eye = tracking.eye(tracking.geometry(None))
    assert tracking.blinks(eye) == pytest.approx([1082], abs=2)  # model-labelled
    assert np.delete(tracking.pupil_seen, VIDEOS[WIDE_PUPIL]).mean() > 0.99
    assert not tracking.lid_seen[4:18].any()  # the light is off
    assert np.nanmin(eye.signals["openness"][550:700]) > 0.8  # wide open, and looking up


@pytest.mark.parametrize(
    ("layout", "full"), [("yuv420p", False), ("yuv444p", True), ("rgb24", True)]
)
def test_frames_have_the_levels_that_ffmpeg_gives(blink, layout, full):
    grey = np.ascontiguousarray(blink[0][0].repeat(2, 0).repeat(2, 1))
    frame = av.VideoFrame.from_ndarray(grey, "gray")
    frame = frame.reformat(format=layout, src_color_range=2, dst_color_range=1 + full)
    levels = Framing().apply(frame).for_tracker()
    assert np.abs(levels.astype(int) - blink[0][0]).max() <= 1


@pytest.mark.parametrize("factor", [1, 2, 3, 4, 5, 7, 12, 256])
def test_shrinking_rounds_as_pillow_does(factor):
    padded = np.random.default_rng(factor).integers(0, 256, (9 * factor, 21 * factor), np.uint8)
    padded[:factor] = 255
    pixels, reversal = padded[:, : 19 * factor], bytes(range(255, -1, -1))
    expected = 255 - np.asarray(Image.fromarray(pixels).reduce(factor))
    np.testing.assert_array_equal(camera_binding.shrink(pixels, factor, reversal), expected)


def test_a_frame_that_is_stored_from_the_bottom_up_is_read_upright(blink):
    frame = av.VideoFrame.from_ndarray(blink[0][0], "gray").reformat(format="yuvj420p")
    frame.time_base, graph = Fraction(1, 25), av.filter.Graph()
    source = graph.add_buffer(width=160, height=120, format="yuvj420p", time_base=frame.time_base)
    graph.link_nodes(source, graph.add("vflip"), graph.add("buffersink")).configure()
    graph.push(frame)
    flipped = graph.pull()
    assert flipped.planes[0].line_size < 0
    upright = Framing().apply(frame).for_tracker()
    np.testing.assert_array_equal(Framing().apply(flipped).for_tracker(), upright[::-1])


def test_lids_that_meet_above_the_pupil_are_shut(public_frames):
    tracking = track_changed(public_frames, lambda picture: picture.rotate(180))
    openness = tracking.eye(tracking.geometry(None)).signals["openness"]
    assert openness[CLOSURES].max() < 0.3


def test_a_video_may_start_with_the_eye_shut(public_frames):
    tracking = track_frames(iter(public_frames[24:100]), 0)
    assert tracking.eye(tracking.geometry(None)).signals["openness"][0] < 0.1


def test_from_video_to_corrected_eeg(cli, tmp_path):
    wearer = simulate(Scenario(seconds=25, seed=1, blink_rate=0.4, camera_rate=40))
    video = write_video(tmp_path / "eye.mkv", list(film(wearer)), wearer.camera_time)
    assert cli("track", video, "-o", tmp_path / "eye.csv").status == 0
    gaze = unblink.read_eye(tmp_path / "eye.csv").signals["gaze_x"]
    seen = np.isfinite(gaze + wearer.camera["gaze_x"])
    assert np.polyfit(wearer.camera["gaze_x"][seen], gaze[seen], 1)[0] == pytest.approx(1, abs=0.1)

    info = mne.create_info(list(wearer.channels[:-2]), 250, "eeg")
    source, output = tmp_path / "in_raw.fif", tmp_path / "out_raw.fif"
    mne.io.RawArray(wearer.recorded[:-2] * 1e-6, info, verbose="error").save(source)
    assert cli("correct", source, "--eye", tmp_path / "eye.csv", "-o", output).status == 0
    left = mne.io.read_raw(output, verbose="error").get_data() * 1e6 - wearer.clean[:-2]
    assert left[0].std() < 0.15 * wearer.artifact[0].std()


def test_times_are_the_frames_own_and_the_pictures_are_written(cli, blink, clip, tmp_path):
    table, overlay, sheet = (tmp_path / f"out.{suffix}" for suffix in ("csv", "mp4", "png"))
    run = cli("track", clip, "-o", table, "--start", 5, "--overlay", overlay, "--sheet", sheet)
    assert "Blinks: 1," in run.out
    elapsed = blink[1] - blink[1][0]
    assert unblink.read_eye(table).time == pytest.approx(5 + elapsed)
    with av.open(str(overlay)) as container:
        frames = list(container.decode(video=0))
    assert [frame.time for frame in frames] == pytest.approx(elapsed, abs=1e-4)
    red, _, blue = frames[0].to_ndarray(format="rgb24")[181, 241].astype(int)
    assert blue > red + 50  # the mark on the pupil's centre
    with Image.open(sheet) as picture:
        assert picture.format == "PNG"


def test_crop_and_rotate_bring_the_eye_upright(cli, blink, tmp_path):
    large = np.rot90(blink[0].repeat(2, 1).repeat(2, 2), axes=(1, 2))
    video = write_video(tmp_path / "eye.mkv", np.pad(large, ((0, 0), (9, 0), (300, 5))), blink[1])
    choices = ("--crop", "300,9,240,320", "--rotate", 90, "--eye-radius", 86, "--json")
    result = cli("track", video, "-o", tmp_path / "eye.csv", *choices).json
    assert (result["blinks"], result["eye_radius_px"]) == (1, 86)
    first = np.genfromtxt(tmp_path / "eye.csv", delimiter=",", names=True)[0]
    assert (first["pupil_x_px"], first["pupil_y_px"]) == pytest.approx((160.5, 120.5), abs=0.5)
    assert first["pupil_diameter_px"] == pytest.approx(36, abs=1)


def test_a_rotation_that_only_the_first_frame_states_holds_for_all(cli, blink, tmp_path):
    with av.open(str(video := tmp_path / "eye.h264"), "w") as container:
        stream = container.add_stream("h264", options={"preset": "ultrafast", "qp": "10"})
        stream.width, stream.height = 120, 160
        lying = np.ascontiguousarray(np.rot90(blink[0], -1, (1, 2)))
        frames = [av.VideoFrame.from_ndarray(pixels, "gray") for pixels in lying]
        packets = [packet for frame in [*frames, None] for packet in stream.encode(frame)]
        marker = BitStreamFilterContext(
            "h264_metadata=display_orientation=insert:rotate=90", stream
        )
        container.mux([marked for packet in packets for marked in marker.filter(packet)])
    with av.open(str(video)) as container:
        assert [frame.rotation for frame in container.decode(video=0)][:2] == [90, 0]
    result = cli("track", video, "-o", tmp_path / "eye.csv", "--json").json
    assert (result["frames"], result["blinks"], result["lost_frames"]) == (20, 1, 0)


def test_black_frames_are_lost_and_no_blink(cli, blink, tmp_path):
    frames = blink[0].copy()
    frames[6:15] = 0
    video = write_video(tmp_path / "eye.mkv", frames, blink[1])
    result = cli("track", video, "-o", tmp_path / "eye.csv", "--json").json
    assert (result["blinks"], result["lost_frames"]) == (0, 9)
    for values in unblink.read_eye(tmp_path / "eye.csv").signals.values():
        assert np.flatnonzero(np.isnan(values)).tolist() == list(range(6, 15))


def test_a_cut_off_video_keeps_its_start(cli, clip, tmp_path):
    clip.write_bytes(clip.read_bytes()[: clip.stat().st_size // 3])
    assert 3 < cli("track", clip, "-o", tmp_path / "eye.csv", "--json").json["frames"] < 8


def test_bad_input_is_refused_and_nothing_is_replaced(cli, blink, clip, tmp_path, monkeypatch):
    table, text = tmp_path / "eye.csv", tmp_path / "text.mp4"
    table.write_text("kept")
    text.write_text("not a video")
    black = write_video(tmp_path / "black.mkv", blink[0] * 0, blink[1])
    for arguments, words in [
        ([tmp_path / "absent.mp4"], "no such file"),
        ([text], "as video"),
        ([black], "found no eye"),
        ([clip, "--crop", "100,0,100,100"], "160 x 120"),
        ([clip, "--crop", "1,2"], "X,Y,W,H"),
        ([clip, "--crop", "0,0,160,2"], "too narrow"),
        ([clip, "--overlay", clip], "would overwrite"),
        ([clip, "--sheet", tmp_path / "sheet.txt"], ".png"),
        ([clip, "--eye-radius", 0], "positive"),
        ([clip, "--start", "nan"], "seconds"),
    ]:
        cli("track", *arguments, "-o", table).assert_refused(words)
    monkeypatch.setitem(sys.modules, "av", None)
    cli("track", clip, "-o", table).assert_refused("pip install 'unblink[video]'")
    assert table.read_text() == "kept"
