"""The options of a camera on the host, and of the devices that the host corrects."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from . import output
from .options import box, lag_seconds, name_list

if TYPE_CHECKING:
    from .._device.blocking import Device
    from .._device.hosted.lsl_outlet import LslPublisher
    from .._device.hosted.options import SourceOptions


def add_source_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("an eye camera on this computer, with any device").add_argument
    add("--camera", metavar="SOURCE", help="usb:N, an MJPEG or RTSP address, or a video file")
    add("--camera-mode", metavar="WxH@RATE", help="of a USB camera (default: 640x480@60)")
    add("--crop", type=box, metavar="X,Y,W,H", help="the part that shows the eye, in pixels")
    add(
        "--rotate", type=int, metavar="DEG", help="90, 180 or 270 clockwise, to set the eye upright"
    )
    add("--save-video", type=Path, metavar="FILE.mkv", help="also keep the camera's pictures")
    add(
        "--lag-ms",
        type=float,
        metavar="MS",
        help="how late the eye is (default: a camera's is found and followed; an LSL stream's, 30)",
    )
    add("--calibration", type=Path, metavar="FILE.json", help="the file that keeps a calibration")

    add = parser.add_argument_group("lsl:, cyton: and brainflow: devices").add_argument
    add("--eye-stream", metavar="NAME", help="the eye tracker's LSL stream")
    add("--gaze", type=name_list, metavar="X,Y", help="its channels with gaze")
    add("--lid", metavar="CH", help="its channel with the eye's openness")
    add("--gaze-scale", type=float, metavar="DEG", help="degrees in a pixel or other unit of gaze")
    add("--eog", type=name_list, metavar="CH,..", help="EOG channels or pairs, by name or number")
    add("--eog-stream", metavar="NAME", help="an LSL stream with EOG")
    add("--marker-stream", metavar="NAME", help="an LSL stream with markers to record")
    add("--method", metavar="NAME", help="fusion (default), eye, eye-classic or lms")
    add(
        "--channels", type=name_list, metavar="CH,..", help="names for all the amplifier's channels"
    )
    add("--eeg", type=name_list, metavar="CH,..", help="channels to keep (default: all EEG)")
    add("--unit", help="what the stream's numbers really are: V, mV, uV or nV")
    add("--highpass", type=float, metavar="HZ", help="a high-pass that the EEG has been through")


def source_options(args: argparse.Namespace) -> "SourceOptions":
    return {
        "method": args.method,
        "lag": lag_seconds(args),
        "highpass": args.highpass,
        "channels": args.channels,
        "eeg": args.eeg,
        "eog": args.eog,
        "gaze": args.gaze,
        "lid": args.lid,
        "gaze_scale": args.gaze_scale,
        "unit": args.unit,
        "eye_stream": args.eye_stream,
        "eog_stream": args.eog_stream,
        "marker_stream": args.marker_stream,
        "camera": args.camera,
        "camera_mode": args.camera_mode,
        "crop": args.crop,
        "rotate": args.rotate,
        "save_video": args.save_video,
        "calibration": args.calibration,
    }


def connect(args: argparse.Namespace, calibrated: bool = True) -> "Device":
    from .._device import blocking

    chosen = source_options(args)
    if not calibrated:
        chosen["calibration"] = None
    device = blocking.connect(args.device, **chosen)
    output.print_warnings(device.warnings)
    return device


def lsl_publisher() -> "type[LslPublisher]":
    """Loads the library now, so that neither its absence nor the wait hits a running stream."""
    from .._device.hosted.lsl_inlet import load_lsl
    from .._device.hosted.lsl_outlet import LslPublisher

    load_lsl()
    return LslPublisher
