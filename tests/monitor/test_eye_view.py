"""The eye view in the real window, driven by the mouse."""

import numpy as np
from PySide6.QtCore import QPoint, Qt
from window_driver import Driver

import unblink
from unblink._monitor.live import LiveSource
from unblink_models.cyton import VirtualCyton
from unblink_models.eye_frames import Renderer
from unblink_models.mjpeg_camera import MjpegCamera, jpeg


def test_the_user_frames_the_eye_and_sees_it_found_and_lost(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sideways = np.rot90(Renderer().frame(0, 0, 0))  # 120 wide and 160 high
    still = jpeg(np.pad(sideways, ((80, 240), (400, 120)), constant_values=140))
    with (
        VirtualCyton() as cyton,
        MjpegCamera(lambda _: still, rate=20) as camera,
        unblink.connect(f"cyton:{cyton.port}", camera=camera.url) as device,
        LiveSource(device) as source,
    ):
        driver = Driver(qtbot, source)
        window, until = driver.window, driver.until
        view, eye_camera = window.eye_view, device._async.hosting.camera

        def drag(start, stop):
            area = view.whole.area()
            points = [
                QPoint(round(area.x() + x * area.width() / 640), round(y * area.height() / 480))
                for x, y in (start, stop)
            ]
            qtbot.mousePress(view.whole, Qt.MouseButton.LeftButton, pos=points[0])
            qtbot.mouseRelease(view.whole, Qt.MouseButton.LeftButton, pos=points[1])
            return eye_camera.watcher.framing.crop

        until(lambda: view._shown and source.status.samples)
        np.testing.assert_allclose(drag((220, 360), (100, 200)), (100, 200, 120, 160), atol=4)
        np.testing.assert_allclose(drag((150, 250), (450, 130)), (400, 80, 120, 160), atol=6)
        view.turn.click()
        until(lambda: eye_camera.sight.framing.rotate == 90 and view.confidence.value() > 128)
        until(lambda: view.seen.text() == "Pupil and lids" and view._shown.framing.rotate == 90)
        assert view.framing.text().endswith("--rotate 90")
        shown = view.eye.grab().toImage()
        colours = [shown.pixelColor(x, shown.height() // 2) for x in range(shown.width())]
        assert any(colour.blue() > colour.red() + 80 for colour in colours)  # the pupil's ring

        source.toggle_recording()
        view.turn.click()
        assert eye_camera.watcher.framing.rotate == 90
        until(lambda: "locked" in window.notice.text())
        camera.online = False
        until(lambda: "lost" in view.seen.text())
        assert (view.confidence.value(), view.eye.dimmed) == (0, True)
        assert (source.status.lost, source.status.bit_exact) == (0, True)
        window.close()
