"""From a user's options to an amplifier, the streams beside it, and the core's settings."""

import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property

import mne

from ..._core import binding
from ..._core.corrector import make_core
from ..._core.eye import quantise_eye
from ..._core.methods import DEFAULT_METHOD, EOG_METHODS, METHODS, method_named
from ..._core.settings import Settings
from ..._errors import InputError
from ..._io.eye.columns import Choices
from ..._io.xdf.meaning import EYE_KIND
from ..._signals.channels import Eog, find_eeg, find_eog, find_eye_channels
from ..._signals.plausible import brief_list
from ..camera.following import Seen
from .brainflow_source import BrainFlowAmplifier
from .cyton import Cyton
from .hosting import Hosting
from .lsl_inlet import Directory, Inlet, Offer
from .lsl_sources import LslAmplifier, LslEye, LslMarkers
from .options import SourceOptions
from .source import Source

NO_REFERENCE = (
    "no eye signal and no EOG: name a camera with --camera, EOG channels with --eog, or an LSL "
    "stream with --eye-stream or --eog-stream; --method fusion corrects from the EEG alone"
)


class Rig:
    """Opening blocks for a few seconds. liblsl is loaded only if an LSL stream is named."""

    def __init__(self, scheme: str, address: str, options: SourceOptions) -> None:
        self._options, self._scheme = options, scheme
        self._own: Offer | None = None
        self.eye: LslEye | None = None
        self.eog: Source | None = None
        self.markers: LslMarkers | None = None
        if method := options.get("method"):
            method_named(method)  # before the slow search
        with ExitStack() as self._stack:
            self.hosting = self._stack.enter_context(closing(Hosting(options)))
            self.amplifier = self._open_amplifier(scheme, address)
            self._stack.callback(self.amplifier.close)
            self.warnings = list(self.amplifier.layout.warnings)
            self._name_channels()
            self._open_references()
            if wanted := options.get("marker_stream"):
                markers = LslMarkers(Inlet(self._directory.find(wanted)))
                self.markers = self._stack.enter_context(closing(markers))
            self.settings = self._make_settings(self._choose_channels())
            self._opened = self._stack.pop_all()

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _directory(self) -> Directory:
        return Directory()

    def _open_amplifier(self, scheme: str, address: str) -> Source:
        if scheme != "lsl":
            if self._options.get("unit"):
                raise InputError(f"the unit of a {scheme}: device is known; leave out --unit")
            return Cyton(address) if scheme == "cyton" else BrainFlowAmplifier(address)
        self._own = self._directory.find(address)
        return LslAmplifier(Inlet(self._own), self._options.get("unit"))

    def _name_channels(self) -> None:
        layout = self.amplifier.layout
        self._names = list(_listed(self._options.get("channels")) or layout.names)
        self._kinds = list(layout.kinds)
        if len({*self._names} - {""}) != len(layout.names) or len(self._names) != len(self._kinds):
            raise InputError(f"--channels needs {len(layout.names)} different names")

    def _info(self) -> mne.Info:
        return mne.create_info(self._names, self.amplifier.layout.rate, self._kinds, "error")

    def _by_name(self, given: Sequence[str] | None) -> list[str]:
        """Channels may be given by their number, from 1."""

        def name(number: re.Match[str]) -> str:
            known = number[0] not in self._names and 0 < int(number[0]) <= len(self._names)
            return self._names[int(number[0]) - 1] if known else number[0]

        return [
            re.sub(r"\d+", name, text) if re.fullmatch(r"\d+(-\d+)?", text) else text
            for text in _listed(given)
        ]

    def _open_references(self) -> None:
        options = self._options
        method, gaze, lid = options.get("method"), _listed(options.get("gaze")), options.get("lid")
        eye_named = bool(options.get("eye_stream") or gaze or lid)
        eog_named = bool(options.get("eog_stream") or options.get("eog"))
        if self.hosting.camera:
            if eye_named or options.get("eog_stream"):
                raise InputError("--camera is the reference; leave out the eye and EOG streams")
            if eog_named and not METHODS[method or DEFAULT_METHOD].reads_eeg:
                raise InputError(f"only --method {DEFAULT_METHOD} takes a camera and EOG together")
            return
        takes_eog = method is None or METHODS[method].takes_eog
        if eog_named and (eye_named or not takes_eog):
            raise InputError(
                f"only --method {EOG_METHODS} learns from EOG, and then from no eye signal"
            )
        has_eog = bool(find_eog(self._info(), None))
        if not eog_named and (eye_named or not (method and takes_eog and has_eog)):
            offer = self._eye_offer(gaze, lid)
            if offer:
                choices = Choices(gaze, lid, gaze_scale=options.get("gaze_scale"))
                self.eye = self._stack.enter_context(closing(LslEye(Inlet(offer), choices)))
                self.warnings += self.eye.warnings
                return
            if eye_named or (method and METHODS[method].needs_eye):
                raise InputError("no eye signal: name the tracker's LSL stream with --eye-stream")
        if wanted := options.get("eog_stream"):
            self._open_eog(self._directory.find(wanted))
        elif not has_eog and (offer := self._only(lambda kind: kind == "eog", "--eog-stream")):
            self._open_eog(offer)

    def _eye_offer(self, gaze: Sequence[str], lid: str | None) -> Offer | None:
        if wanted := self._options.get("eye_stream"):
            return self._directory.find(wanted)
        named = {name.casefold() for name in (*gaze, lid) if name}
        own = named <= {name.casefold() for name in self._names}
        if self._own and own and (inside := find_eye_channels(self._names, gaze, lid)):
            for name in inside.values():
                self._kinds[self._names.index(name)] = "misc"
            return self._own
        return self._only(lambda kind: bool(EYE_KIND.search(kind)), "--eye-stream")

    def _only(self, fits: Callable[[str], bool], option: str) -> Offer | None:
        """Beside an LSL amplifier, the one stream of a type serves without being named."""
        if self._own is None:
            return None
        found = [o for o in self._directory.offers if fits(o.kind) and o.name != self._own.name]
        if len(found) > 1:
            names = brief_list([repr(offer.name) for offer in found])
            raise InputError(f"there are several such LSL streams; choose with {option}: {names}")
        self.warnings += [f"using LSL stream {o.name!r}; {option} names another" for o in found]
        return found[0] if found else None

    def _open_eog(self, offer: Offer) -> None:
        self.eog = LslAmplifier(Inlet(offer), self._options.get("unit"))
        self._stack.callback(self.eog.close)
        layout = self.eog.layout
        self.warnings += layout.warnings
        self._names += [f"{offer.name} {n}" if n in self._names else n for n in layout.names]
        self._kinds += ["eog" if kind == "eeg" else kind for kind in layout.kinds]

    def _choose_channels(self) -> list[Eog]:
        """Returns the EOG. Columns count through the amplifier's, and then the EOG stream's."""
        options, layout, info = self._options, self.amplifier.layout, self._info()
        wanted = not self.eye and (options.get("eog") or not self.hosting.camera)
        eog = find_eog(info, self._by_name(options.get("eog"))) if wanted else []
        if len(eog) > binding.MAX_REFERENCES:
            raise InputError(
                f"the core takes at most {binding.MAX_REFERENCES} EOG references, not {len(eog)}; "
                "choose channels or pairs with --eog A-B,C-D"
            )
        single = {e.plus for e in eog if e.minus is None}
        kept = {*find_eeg(info, self._by_name(options.get("eeg")), single)}
        kept |= {name for e in (*eog, *find_eog(info, None)) for name in (e.plus, e.minus) if name}
        self.columns = [i for i, name in enumerate(self._names) if name in kept]
        self.channels = tuple(self._names[i] for i in self.columns)
        self.triggers = [i for i, kind in enumerate(layout.kinds) if kind == "stim"]
        used = {*self.columns, *self.triggers}
        left = [name for i, name in enumerate(self._names) if i not in used]
        if left and not options.get("eeg") and not (self.eye and self._own_eye):
            self.warnings.append(
                f"these channels are not EEG, and are left out: {brief_list(left)}"
            )
        return list(eog)

    def _make_settings(self, eog: Sequence[Eog]) -> Settings:
        options, layout, camera = self._options, self.amplifier.layout, self.hosting.camera
        signals = self.eye.signals if self.eye else binding.SIGNALS if camera else ()
        self.references = [*signals, *map(str, eog)]
        settings = Settings(
            rate=layout.rate,
            channels=len(self.channels),
            method=options.get("method") or self._default_method(),
            count_volts=max(layout.count_volts, self.eog.layout.count_volts if self.eog else 0),
            input_highpass=options.get("highpass") or 0.0,
        )
        if camera:
            settings = replace(settings, eog=[self._reference(e) for e in eog])
        elif eog:
            self.hosting.use("EOG")
            settings = replace(settings, eog=[self._reference(e) for e in eog], signals=())
        elif self.eye:
            lid_range = self.hosting.use_stream(self._read_eye, self.eye.lid_range)
            settings = replace(settings, signals=self.eye.signals, lid_range=lid_range)
        else:
            self.hosting.use("nothing")
            if METHODS[settings.method].reads_eeg:
                settings, self.references = replace(settings, signals=()), ["EEG"]
        if (lag := options.get("lag")) is not None and not camera:
            settings = replace(settings, lag=lag)
            self.warnings += ["the lag was ignored: it is for an eye tracker"] * bool(eog)
        make_core(settings)  # so that it refuses them now, if it will
        return settings

    def _default_method(self) -> str:
        """With no reference, `eye` corrects nothing, and only the raw stream is given."""
        if self.references:
            return DEFAULT_METHOD
        if self._scheme != "brainflow":  # whose boards seldom have an input to spare for EOG
            return "eye"
        self.warnings.append(
            "with neither --camera nor --eog, blinks are estimated from the EEG alone, which "
            "takes some brain signal with them"
        )
        return DEFAULT_METHOD

    def _read_eye(self) -> Seen | None:
        eye = self.eye and self.eye.read()
        return (eye.time, quantise_eye(eye, self.settings)[1]) if eye else None

    @property
    def _own_eye(self) -> bool:
        return bool(self.eye and self._own and self.eye.name == self._own.name)

    def _reference(self, eog: Eog) -> int | tuple[int, int]:
        plus = self.channels.index(eog.plus)
        return plus if eog.minus is None else (plus, self.channels.index(eog.minus))


def _listed(given: Sequence[str] | None) -> Sequence[str]:
    return [given] if isinstance(given, str) else given or ()
