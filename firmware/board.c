#include "board.h"

volatile ticks_t board_ticks;

static void start_crystal(void)
{
    BCSCTL1 &= ~XT2OFF;
    do {
        IFG1 &= ~OSCILLATOR_FAULT;
        for (volatile uint8_t wait = 20; wait; wait--) {
        }
    } while (IFG1 & OSCILLATOR_FAULT);
    BCSCTL2 = MCLK_FROM_XT2 | SMCLK_FROM_XT2;
}

void board_start(void)
{
    start_crystal();
    P2OUT = 0;
    P2DIR = PROBE;
    P1SEL = RXS;
    TACTL = TIMER_FROM_SMCLK | COUNT_ON;
}

void board_await_tick(void)
{
    static ticks_t served;

    WDTCTL = WDT_KEY | WDT_CLEAR | WDT_FROM_ACLK;
    __asm__ volatile("dint\n nop" ::: "memory");
    uint16_t status = served == board_ticks ? GIE | CPUOFF : GIE;
    __asm__ volatile("bis %0, r2\n nop" ::"r"(status) : "memory");
    served = board_ticks;
}
