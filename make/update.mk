.PHONY: update-campaigns

# The power-cut, SIGKILL and fuzzing tests of tests/update, at full length. Each prints its figures.
update-campaigns: install-dev
	UNBLINK_THOROUGH=1 OMP_NUM_THREADS=1 $(BIN)/pytest -sq tests/update -k 'a_cut or sigkill or mutant'
