# The experiments; see docs/evaluation.md. The including Makefile defines BIN and READY.
.PHONY: paper bench points results

paper: $(READY)
	$(if $(CLIPS),,$(error name the clips: make paper CLIPS=DIR OUT=DIR [FRAMES=N]))
	$(BIN)/python -m saabeval paper "$(CLIPS)" -o "$(or $(OUT),out/paper)" \
	    $(if $(FRAMES),--frames $(FRAMES)) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")

bench: $(READY)
	$(BIN)/python -m saabeval bench $(if $(CLIPS),"$(CLIPS)") -o "$(or $(OUT),out/bench)" \
	    $(addprefix --section ,$(SECTIONS)) $(addprefix --codec ,$(CODECS)) $(if $(REPEATS),--repeats $(REPEATS)) \
	    $(if $(FRAMES),--frames $(FRAMES)) $(if $(DECODE_FRAMES),--decode-frames $(DECODE_FRAMES)) \
	    $(if $(BASELINE),--baseline "$(BASELINE)") \
	    $(if $(BD_CLIPS),--bd-clips "$(BD_CLIPS)") $(if $(ANCHOR),--anchor "$(ANCHOR)")

points: $(READY)
	$(if $(CLIPS),,$(error name the folder with the clips: make points CLIPS=DIR [NAMES="extended-* hevc-slow"]))
	$(BIN)/python -m saabeval points "$(CLIPS)" $(patsubst %,'%',$(NAMES)) $(addprefix --set ,$(SETS)) \
	    $(if $(THREADS),--threads $(THREADS)) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")

results: $(READY)
	$(BIN)/python -m saabeval results
