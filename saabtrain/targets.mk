# The recipes of the shipped kernel sets, and of the steps between them; see docs/training.md.
# A released set never changes, so give OUT=DIR to train one again. The including Makefile defines BIN and READY.
.PHONY: kernels mts-kernels mts-lfnst-kernels rdot-1-kernels default-kernels extended-kernels extended-2-kernels
.PHONY: trial-kernels ablation

TRAIN_ON = $(BIN)/saabtrain "$(or $(TRAIN),$(error name the training pictures: make $(MAKECMDGOALS) TRAIN=DIR))"
# Here TRAIN names folders, with spaces between them.
FOLDERS = $(or $(TRAIN),$(error name the training pictures: make $@ TRAIN="DIR DIR"))
TRAIN_ON_ALL = $(BIN)/saabtrain $(FOLDERS) --pix-fmt yuv420p --holdout 0
RDOT := --method rdot --blocks 120000 --iterations 4 --compact

kernels: $(READY)
	$(TRAIN_ON) -o "$(or $(OUT),kernels/paper)" --method saab

mts-kernels: $(READY)
	$(BIN)/python -m saabtrain.mts "$(or $(OUT),kernels/mts)"

mts-lfnst-kernels: $(READY)
	$(BIN)/python -m saabtrain.extended.baseline $(FOLDERS) -o "$(or $(OUT),kernels/mts-lfnst)"

rdot-1-kernels: $(READY)
	$(TRAIN_ON) -o "$(or $(OUT),kernels/rdot-1)" $(RDOT) --candidates 32 --augment 4 --rounds 5 --chroma

default-kernels: $(READY)
	$(TRAIN_ON_ALL) -o "$(or $(OUT),kernels/rdot-2)" --method refine --init rdot-1 --rounds 19 --blocks 250000 \
	    --chroma --chroma-candidates 16 --contexts by-qp --compact $(addprefix --qp ,8 14 19 23 26 29 32 35 38 43)

extended-kernels: $(READY)
	$(TRAIN_ON_ALL) -o "$(or $(OUT),kernels/extended-1)" --codec extended --rounds 8 --augment 21 --blocks 120000

extended-2-kernels: $(READY)
	$(TRAIN_ON_ALL) -o "$(or $(OUT),kernels/extended-2)" --codec extended --init extended-1 --refine \
	    --candidates 32 --rounds 10 --iterations 4 --augment 12 --blocks 120000

# The sets of the trial-* rows in results/configurations.csv
trial-kernels: $(READY)
	for method in saab klt separable; do \
	    $(TRAIN_ON_ALL) -o "$(or $(OUT),out/trial)/$$method" --codec extended --method $$method || exit; \
	done

ABLATION = $(or $(OUT),out/ablation)
OPEN_LOOP := $(RDOT) --rounds 0
STEP_klt := --method klt
STEP_rdot := $(OPEN_LOOP) --contexts hevc --sizes 8 --candidates 1
STEP_candidates := $(OPEN_LOOP) --contexts hevc --sizes 8 --candidates 32
STEP_small := $(OPEN_LOOP) --contexts hevc --sizes 4,8 --candidates 32
STEP_large := $(OPEN_LOOP) --contexts hevc --candidates 32
STEP_contexts := $(OPEN_LOOP) --candidates 32
STEP_augment := $(OPEN_LOOP) --candidates 32 --augment 4
STEP_chroma := $(STEP_augment) --chroma
STEP_separable := --method separable --iterations 3 --compact
STEPS := separable klt rdot candidates small large contexts augment chroma

# $(call MEASURE,NAME,KERNELS)
MEASURE = $(BIN)/python -m saabeval compare "$(or $(CLIPS),$(error name the clips: CLIPS=DIR))" --frames $(or $(FRAMES),1) \
    --anchor "--strategy dct" --test "--kernels $(2)" --cache $(ABLATION)/cache -o $(ABLATION)/$(1)

$(ABLATION)/sets/%/manifest.json: | $(READY)
	$(TRAIN_ON) -o $(@D) $(STEP_$*)

ablation: $(STEPS:%=$(ABLATION)/sets/%/manifest.json)
	$(call MEASURE,mts,mts)
	$(call MEASURE,paper,paper)
	for step in $(STEPS); do $(call MEASURE,$$step,$(ABLATION)/sets/$$step) || exit; done
	$(call MEASURE,rdot-1,rdot-1)
	$(call MEASURE,default,default)
