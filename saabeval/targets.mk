# The experiments; see docs/evaluation.md. The including Makefile defines BIN and READY.
.PHONY: paper bench

paper: $(READY)
	$(if $(CLIPS),,$(error name the clips: make paper CLIPS=DIR OUT=DIR [FRAMES=N]))
	$(BIN)/python -m saabeval paper "$(CLIPS)" -o "$(or $(OUT),out/paper)" \
	    $(if $(FRAMES),--frames $(FRAMES)) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")

bench: $(READY)
	$(BIN)/python -m saabeval bench $(if $(CLIPS),"$(CLIPS)") -o "$(or $(OUT),out/bench)" \
	    $(addprefix --section ,$(SECTIONS)) $(if $(REPEATS),--repeats $(REPEATS)) \
	    $(if $(BD_CLIPS),--bd-clips "$(BD_CLIPS)") $(if $(ANCHOR),--anchor "$(ANCHOR)")
