"""The toolbar's parts. Each has a key, which its tooltip and the help list name."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QComboBox, QMainWindow, QMenu, QToolBar, QToolButton

from . import look


class Controls(QToolBar):
    def __init__(self, window: QMainWindow) -> None:
        super().__init__(movable=False)
        self._window = window
        self.keys: list[tuple[str, str]] = []
        self.setStyleSheet(
            "QToolBar { background: #f3f3f3; border: 0; padding: 5px; spacing: 4px }"
            "QToolButton { padding: 3px 5px }"
        )
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        window.addToolBar(self)

    def shortcut(self, keys: Sequence[str], purpose: str, act: Callable[[], object]) -> QAction:
        action = QAction(self._window, toolTip=f"{purpose} ({keys[0]})")
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: act())
        self._window.addAction(action)
        if purpose:
            self.keys.append((keys[0], purpose))
        return action

    def button(
        self, text: str, key: str, purpose: str, act: Callable[[], object], checkable: bool = False
    ) -> QAction:
        action = self.shortcut([key], purpose, act)
        action.setText(text)
        action.setCheckable(checkable)
        action.setAutoRepeat(False)
        self.addAction(action)
        return action

    def choice(
        self,
        name: str,
        options: Mapping[str, Any],
        chosen: object,
        act: Callable[[Any], object],
        keys: Mapping[str, tuple[int, str]],
    ) -> QComboBox:
        """Each key has its step through the options, and its purpose. A lone key goes round."""
        box = QComboBox()
        box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        values = list(options.values())
        box.addItems(list(options))
        box.setCurrentIndex(values.index(chosen) if chosen in values else -1)
        box.setToolTip("\n".join(f"{purpose} ({key})" for key, (_, purpose) in keys.items()))
        box.setAccessibleName(name)
        box.activated.connect(lambda index: act(values[index]))

        def stepper(step: int) -> Callable[[], None]:
            def move() -> None:
                index = box.currentIndex() + step
                index = index % len(values) if len(keys) == 1 else index
                if 0 <= index < len(values):
                    box.setCurrentIndex(index)
                    act(values[index])

            return move

        for key, (step, purpose) in keys.items():
            self.shortcut([key], purpose, stepper(step))
        self.addWidget(look.label(name, f"color: {look.FAINT}; margin-left: 4px"))
        self.addWidget(box)
        return box

    def channel_menu(
        self, names: Sequence[str], shown: Sequence[int], act: Callable[[tuple[int, ...]], object]
    ) -> None:
        menu = QMenu(self)
        actions: list[QAction] = []

        def changed() -> None:
            act(tuple(c for c, action in enumerate(actions) if action.isChecked()))

        def show_all() -> None:
            for action in actions:
                action.setChecked(True)
            changed()

        for c, name in enumerate(names):
            actions.append(self.shortcut([str(c + 1) if c < 9 else ""], "", changed))
            actions[c].setText(name.replace("&", "&&"))
            actions[c].setCheckable(True)
            actions[c].setChecked(c in shown)
        self.keys.append(("1 to 9", "Hide or show a channel"))
        everything = self.shortcut(["0"], "Show all channels", show_all)
        everything.setText("All")
        menu.addActions([everything, *actions])
        button = QToolButton()
        button.setText("Channels ")
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        button.setMenu(menu)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.addWidget(button)
