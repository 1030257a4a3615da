# Builds the shipped images with clang and lld 14. Other versions give other bytes and cycle counts.
OUT ?= ../configs/firmware
BUILD ?= ../build/firmware
CLANG ?= clang
LLD ?= ld.lld
CFLAGS := --target=msp430 -std=c11 -O2 -ffreestanding -fno-builtin -Wall -Wextra -Werror
COMMON := start main board telegrams uart bcsp bluetooth peer

.PHONY: all
.SECONDARY:
all: $(OUT)/reference.elf $(OUT)/sampling.elf

$(OUT)/%.elf: $(COMMON:%=$(BUILD)/%.o) $(BUILD)/receiver_%.o f148.ld
	$(LLD) -T f148.ld --nmagic $(filter %.o,$^) -o $@
	@chmod a-x $@

$(BUILD)/%.o: %.c $(wildcard *.h) Makefile
	@mkdir -p $(BUILD) $(OUT)
	$(CLANG) $(CFLAGS) -c $< -o $@
