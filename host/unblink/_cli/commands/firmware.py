import argparse
from dataclasses import asdict
from pathlib import Path

from .. import options, output


def register(commands: options.Commands) -> None:
    summary = "make a signing key, or build a signed firmware image"
    actions = options.add_actions(commands, "firmware", summary)

    keygen = options.add_command(actions, "keygen", "make an Ed25519 signing key", run_keygen)
    keygen.add_argument(
        "-o", "--output", type=Path, required=True, metavar="KEY.pem", help="a new file"
    )

    build = options.add_command(actions, "build", "build the Cortex-M4's image", run_build)
    add = build.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="IMAGE.bin",
        help="also writes .elf and .map",
    )
    add("--key", type=Path, metavar="KEY.pem", help="sign with it; headsets refuse unsigned images")
    # Under another name, as the top-level --version shares the namespace.
    add("--version", dest="image_version", metavar="X.Y.Z", help="default: this package's")
    add(
        "--security-counter",
        type=int,
        default=0,
        metavar="N",
        help="once a headset has confirmed this image, it refuses any with a lower N (default: 0)",
    )
    add(
        "--factory",
        type=Path,
        metavar="FILE.hex",
        help="also write bootloader, public key and image as Intel HEX, for a debug probe",
    )
    add(
        "--board",
        choices=("qemu", "nrf52840"),
        default="qemu",
        help="QEMU's mps2-an386 (default), or an nRF52840-DK with an ADS1299",
    )
    add("--source", type=Path, metavar="DIR", help="build from your own copy of csrc")


def run_keygen(args: argparse.Namespace) -> int:
    from ..._device.firmware.keys import fingerprint, generate_key

    result = {"key": args.output, "fingerprint": fingerprint(generate_key(args.output))}
    lines = [
        f"Wrote {args.output}, with the fingerprint {result['fingerprint']}",
        "Keep it secret and keep a copy: a headset that trusts it takes no update without it.",
    ]
    output.print_result(args.json, result, lines)
    return 0


def run_build(args: argparse.Namespace) -> int:
    from ..._device.firmware.build import build_firmware

    build = build_firmware(
        args.output,
        args.key,
        args.image_version,
        security_counter=args.security_counter,
        factory=args.factory,
        source=args.source,
        board=args.board,
    )
    if not build.key:
        output.print_warnings(["the image is unsigned, so a headset will refuse it; give --key"])
    lines = [
        f"Wrote {build.image}: version {build.version}, security counter {build.security_counter}, "
        f"{build.bytes} bytes, for {build.board}",
        f"SHA-256 {build.sha256}",
        f"Wrote {build.elf} and {build.map}; keep them, to find the line of a crash",
        *([f"Wrote {build.factory}, for a debug probe"] if build.factory else []),
    ]
    output.print_result(args.json, asdict(build), lines)
    return 0
