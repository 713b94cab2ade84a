"""A Wi-Fi eye camera on loopback: MJPEG over HTTP, with a network's jitter and stalls."""

import base64
import io
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from time import perf_counter
from typing import Self

import numpy as np
from PIL import Image

from .eye_frames import Frame, Renderer
from .headset.worlds import Wearer

Scene = Callable[[float], bytes]  # the JPEG that is taken at a time on `perf_counter`'s clock


def jpeg(frame: Frame, size: tuple[int, int] | None = None) -> bytes:
    """Enlarged to `size`, and then in colour, as a webcam's is."""
    picture, made = Image.fromarray(frame), io.BytesIO()
    if size:
        picture = picture.resize(size, Image.Resampling.BILINEAR).convert("RGB")
    picture.save(made, "JPEG", quality=85)
    return made.getvalue()


def filming(wearer: Wearer, clock: Callable[[], float], lag: float = 0.1) -> Scene:
    """`clock` gives the wearer's time now. Each picture shows the eye of `lag` seconds before."""
    renderer = Renderer()

    def scene(taken: float) -> bytes:
        moment = clock() - (perf_counter() - taken) - lag
        (right, up), closure = wearer.eyes(np.array([moment]))
        return jpeg(renderer.frame(float(right[0]), float(up[0]), float(closure[0])))

    return scene


class MjpegCamera:
    """Each frame is held up by a random time whose mean is `jitter` seconds, and keeps its order.

    `login` is the USER:PASSWORD that it demands. While `online` is false it hangs up.
    """

    def __init__(
        self, scene: Scene, *, rate: float = 60.0, jitter: float = 0.0, login: str | None = None
    ) -> None:
        self.scene, self.rate, self.jitter, self.login = scene, rate, jitter, login
        self.online = True
        self._stalled_until = 0.0
        self._closing = threading.Event()
        serve = self._serve

        class Handler(BaseHTTPRequestHandler):
            disable_nagle_algorithm = True

            def do_GET(self) -> None:
                with suppress(OSError):  # the viewer has gone
                    serve(self)

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://{f'{login}@' if login else ''}127.0.0.1:{self._server.server_port}/eye"
        self._thread = threading.Thread(
            target=self._server.serve_forever, args=(0.05,), daemon=True
        )
        self._thread.start()

    def stall(self, seconds: float) -> None:
        """From now on. The frames of that time then come all at once."""
        self._stalled_until = perf_counter() + seconds

    def _serve(self, request: BaseHTTPRequestHandler) -> None:
        expected = self.login and f"Basic {base64.b64encode(self.login.encode()).decode()}"
        if expected and request.headers["Authorization"] != expected:
            request.send_response(HTTPStatus.UNAUTHORIZED)
            request.send_header("WWW-Authenticate", 'Basic realm="eye"')
            request.end_headers()
            return
        request.send_response(HTTPStatus.OK if self.online else HTTPStatus.SERVICE_UNAVAILABLE)
        request.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
        request.end_headers()
        rng, waiting = np.random.default_rng(0), b""
        for taken in count(perf_counter(), 1 / self.rate):
            due = taken + rng.exponential(self.jitter)
            if self._closing.wait(due - perf_counter()) or not self.online:
                return
            picture = self.scene(taken)
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(picture)}"
            waiting += f"{head}\r\n\r\n".encode() + picture + b"\r\n"
            if taken >= self._stalled_until:
                request.wfile.write(waiting)
                waiting = b""

    def close(self) -> None:
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
