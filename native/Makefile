# Native tests and benchmarks: make -C native PROFILE=... TARGET. scripts/prebuilds.js builds the shipped binaries.
PROFILE ?= release
OUT := ../build/native/$(PROFILE)

# The kernel is optimised as it is shipped, except where loops are left rolled to keep the build short.
FLAGS_release := -O2
FLAGS_portable := -O1 -DFRS_ROLLED -DFRS_PORTABLE
FLAGS_variants := -O1 -DFRS_ROLLED
FLAGS_valgrind := -O2 -g1 -DFRS_VALGRIND
# The check of virtual tables needs a free descriptor, which one test of the provider takes away. So it alone is fatal only
# with UBSAN_OPTIONS=halt_on_error=1.
FLAGS_address := -O1 -g1 -DFRS_ROLLED -fsanitize=address,undefined -fno-sanitize-recover=all -fsanitize-recover=vptr \
  -fno-omit-frame-pointer
FLAGS_thread := -O1 -g1 -DFRS_ROLLED -fsanitize=thread
FLAGS_fuzz := $(FLAGS_address) -fno-sanitize-recover=all -fsanitize=fuzzer-no-link
ifeq ($(PROFILE),fuzz)
CXX := clang++-19
endif

# No object names its checkout, so a cache can give it to any other.
FLAGS := -std=c++17 -ffp-contract=off -fPIC -pthread -Wall -Wextra -Wno-psabi -I. -fdebug-prefix-map=$(CURDIR)=native \
  $(FLAGS_$(PROFILE)) $(CXXFLAGS)
ISAS := ifma512 ifma256 avx512 avxifma avx2
# The test library's runner needs no checks. A kernel touches only the batch that the engine hands it, so a race shows in
# the engine's own code.
$(OUT)/test/engine/main.o: FLAGS += -O0 -fno-sanitize=all
ifeq ($(PROFILE),thread)
$(OUT)/kernel/%.o: FLAGS += -fno-sanitize=thread
endif
$(OUT)/%/ifma512.o: FLAGS += -mavx512f -mavx512ifma
$(OUT)/%/ifma256.o: FLAGS += -mavx512f -mavx512vl -mavx512dq -mavx512ifma
$(OUT)/%/avx512.o: FLAGS += -mavx512f
$(OUT)/%/avxifma.o: FLAGS += -mavx2
$(OUT)/%/avx2.o: FLAGS += -mavx2 -mfma
$(OUT)/addon/%.o $(OUT)/method/%.o $(OUT)/openssl/%.o: FLAGS += -DOPENSSL_SUPPRESS_DEPRECATED
$(OUT)/addon/%.o: FLAGS += -DNAPI_VERSION=8 -DNAPI_CPP_EXCEPTIONS -DNODE_ADDON_API_CPP_EXCEPTIONS_ALL \
  -DNODE_API_SWALLOW_UNTHROWABLE_EXCEPTIONS -isystem ../node_modules/node-addon-api \
  -idirafter $(shell node -p "path.resolve(process.execPath, '../../include/node')")

objects = $(patsubst %.cc,$(OUT)/%.o,$(1))
KERNELS := $(ISAS:%=kernel/backends/%.cc)
ENGINE := $(wildcard engine/*/*.cc) $(KERNELS)
VARIANTS := variants/available.cc $(if $(filter portable,$(PROFILE)),$(wildcard variants/portable_*.cc),$(ISAS:%=variants/%.cc))
SUPPORT := $(wildcard test/support/*.cc)
# It writes to code, which ThreadSanitizer cannot shadow.
EMULATOR := $(if $(filter thread,$(PROFILE)),,test/avxifma_emulator.cc)
ENGINE_TESTS := $(wildcard test/engine/*/*.cc)
ifeq ($(PROFILE),thread)
# It can find nothing in a test that starts no thread.
ENGINE_TESTS := $(shell grep -lE 'Engine|Rig|thread|async' $(ENGINE_TESTS))
endif
PROGRAMS := kernel-driver engine-tests fuzz-kernels undefined-secrets tracer tables timing

$(OUT)/kernel-driver: $(call objects,test/kernel/driver.cc $(wildcard engine/system/*.cc) $(VARIANTS))
$(OUT)/engine-tests: $(call objects,test/engine/main.cc $(EMULATOR) $(ENGINE_TESTS) $(SUPPORT) $(ENGINE))
$(OUT)/fuzz-kernels: $(call objects,test/kernel/fuzz.cc $(EMULATOR) engine/dispatch/backends.cc $(KERNELS) \
  $(wildcard engine/system/*.cc engine/numbers/*.cc engine/powers/*.cc))
$(OUT)/undefined-secrets: $(call objects,test/secrets/undefined.cc test/secrets/portable.cc $(SUPPORT) \
  $(filter-out engine/dispatch/backends.cc $(KERNELS),$(ENGINE)) kernel/backends/avx2.cc)
$(OUT)/tracer: $(call objects,test/secrets/tracer.cc)
$(OUT)/tables: $(call objects,bench/tables.cc bench/peak.cc $(VARIANTS) $(ENGINE))
$(OUT)/timing: $(call objects,bench/timing.cc $(SUPPORT) $(ENGINE))

$(addprefix $(OUT)/,engine-tests fuzz-kernels undefined-secrets tables timing): LIBS += -lcrypto
# test/support/openssl.cc stands between the engine and these.
WRAPPED := RAND_priv_bytes_ex BN_mod_exp_mont_consttime BN_mod_exp_mont_consttime_x2
$(addprefix $(OUT)/,engine-tests undefined-secrets timing): LIBS += $(WRAPPED:%=-Wl,--wrap=%)
$(OUT)/tables: LIBS += -lgmp
$(OUT)/fuzz-kernels: LIBS += -fsanitize=fuzzer

$(PROGRAMS:%=$(OUT)/%):
	$(CXX) $(FLAGS) $^ $(LIBS) -o $@

# The addon with a back end that misbehaves on request, laid out for FORGE_RSA_SIMD_PREBUILD.
$(OUT)/sabotaged/build/Release/forge_rsa_simd.node: $(call objects,$(wildcard addon/*.cc addon/*/*.cc method/*.cc) test/sabotaged_backends.cc \
    test/support/sabotage.cc $(filter-out engine/dispatch/backends.cc,$(ENGINE)))
	@mkdir -p $(@D)
	$(CXX) $(FLAGS) -shared -Wl,-z,nodelete $^ -o $@

# For LD_PRELOAD.
$(OUT)/avxifma-emulator: $(call objects,test/avxifma_emulator.cc)
	$(CXX) $(FLAGS) -shared $^ -o $@

# The OpenSSL module, from the engine's objects of this profile.
$(OUT)/provider: $(call objects,$(wildcard openssl/*.cc method/*.cc) $(ENGINE))
	$(CXX) $(FLAGS) -shared -Wl,-z,now,-z,nodelete,--version-script=openssl/exports.map $^ -lssl -lcrypto -o $@

$(OUT)/%.o: %.cc Makefile
	@mkdir -p $(@D)
	$(CACHE) $(CXX) $(FLAGS) $(if $(filter %.gch,$^),-include $(OUT)/precompiled.h $(if $(CACHE),-fpch-preprocess)) -MMD -MP -c $< -o $@

# Clang's precompiled headers hold the paths and times of one checkout's files, so a cache cannot share them.
ifeq ($(findstring clang,$(shell $(CXX) --version)),)
$(call objects,$(wildcard engine/*/*.cc test/engine/*/*.cc) $(SUPPORT)): $(OUT)/precompiled.h.gch
endif
$(OUT)/precompiled.h.gch: test/precompiled.h Makefile
	@mkdir -p $(@D)
	cp $< $(OUT)/precompiled.h
	$(CACHE) $(CXX) $(FLAGS) -x c++-header $(OUT)/precompiled.h -o $@

.PHONY: $(PROGRAMS) avxifma-emulator provider sabotaged
$(PROGRAMS) avxifma-emulator provider: %: $(OUT)/%
sabotaged: $(OUT)/sabotaged/build/Release/forge_rsa_simd.node

-include $(shell find $(OUT) -name '*.d' 2>/dev/null)
