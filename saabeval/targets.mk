# The experiments; see docs/evaluation.md. The including Makefile defines BIN and READY.
.PHONY: paper paper-protocol bench points results

paper: $(READY)
	$(if $(CLIPS),,$(error name the clips: make paper CLIPS=DIR OUT=DIR [FRAMES=N]))
	$(BIN)/python -m saabeval paper "$(CLIPS)" -o "$(or $(OUT),out/paper)" \
	    $(if $(FRAMES),--frames $(FRAMES)) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")

# As the paper does: kernels from the later frames of two test sequences, measured on the first frame of all.
paper-protocol: $(READY)
	$(if $(CLIPS),,$(error name the folder with the eval clips of results/clips.csv: make paper-protocol CLIPS=DIR))
	$(BIN)/saabtrain "$(CLIPS)"/BasketballDrill_* "$(CLIPS)"/BasketballPass_* --skip 1 --holdout 0 \
	    -o "$(or $(OUT),out/paper-protocol)/kernels"
	$(BIN)/python -m saabeval compare "$(CLIPS)" --frames 1 -o "$(or $(OUT),out/paper-protocol)" \
	    --anchor "--preset paper --strategy dct" --name DCT --name III \
	    --test "--preset paper --strategy III --kernels '$(or $(OUT),out/paper-protocol)/kernels'"

bench: $(READY)
	$(BIN)/python -m saabeval bench $(if $(CLIPS),"$(CLIPS)") -o "$(or $(OUT),out/bench)" \
	    $(addprefix --section ,$(SECTIONS)) $(addprefix --codec ,$(CODECS)) $(if $(REPEATS),--repeats $(REPEATS)) \
	    $(if $(FRAMES),--frames $(FRAMES)) $(if $(DECODE_FRAMES),--decode-frames $(DECODE_FRAMES)) \
	    $(if $(BASELINE),--baseline "$(BASELINE)") $(if $(SCREENSHOT),--screenshot "$(SCREENSHOT)") \
	    $(if $(BD_CLIPS),--bd-clips "$(BD_CLIPS)") $(if $(ANCHOR),--anchor "$(ANCHOR)")

points: $(READY)
	$(if $(CLIPS),,$(error name the folder with the clips: make points CLIPS=DIR [NAMES="extended-* hevc-slow"]))
	$(BIN)/python -m saabeval points "$(CLIPS)" $(patsubst %,'%',$(NAMES)) $(addprefix --set ,$(SETS)) \
	    $(if $(THREADS),--threads $(THREADS)) $(if $(SCHEDULER),--scheduler "$(SCHEDULER)")

results: $(READY)
	$(BIN)/python -m saabeval results
