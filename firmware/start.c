/* From reset to main. clang has no runtime library for this chip. */
#include "f148.h"

extern uint16_t data_start[], data_end[], bss_end[];
extern const uint16_t data_image[];

int main(void);

void start(void)
{
    WDTCTL = WDT_KEY | WDT_HOLD;
    const uint16_t *initial = data_image;
    for (uint16_t *word = data_start; word != bss_end; word++)
        *word = word < data_end ? *initial++ : 0;
    main();
}

__attribute__((naked)) void reset(void)
{
    __asm__("mov #stack_top, r1\n br #start");
}

__attribute__((section("__interrupt_vector_15"), used)) static void (*const reset_vector)(void) = reset;
