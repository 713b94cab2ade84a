.PHONY: install-monitor monitor-if-seen

QT_EXTRA = echo "Installing the window's Python packages, PySide6 and pyqtgraph, into $(VENV)" && \
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[monitor]'

install-monitor: install
	@tools/install-system-packages window
	@$(BIN)/python -c 'import sys; from unblink._monitor.display import missing_qt; sys.exit(bool(missing_qt()))' \
		|| { $(QT_EXTRA); }

# Without a display, or if Qt cannot be installed, the demo writes its report instead.
demo: monitor-if-seen

monitor-if-seen: install
	@if [ -n "$$DISPLAY$$WAYLAND_DISPLAY" ] || [ "$$(uname)" = Darwin ]; then \
		$(MAKE) --no-print-directory install-monitor || echo "Going on without the window."; \
	fi
