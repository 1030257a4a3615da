/*
 * The classic method, kept for comparison. One interrupt measures the preamble. Another then reads
 * the pin in each half bit, at the rate that was measured, and decodes as it goes.
 */
#include "board.h"
#include "receiver.h"
#include "telegrams.h"

/* Sixteen half-bits, the latest lowest. */
#define PREAMBLE 0x9999u
#define START_DELIMITER 0xB24Du
#define END_DELIMITER 0xB326u

enum { PREAMBLE_EDGES = 8, BIT_CYCLES = 256, TOLERANCE = 64 };
enum { READING_LAG = 28 }; /* From the compare to the reading of the pin, in cycles. */
enum { MOST_SAMPLES = 16 * (8 + 1 + LONGEST_TELEGRAM + 1) };

/* What the interrupt tells the main loop: octets, and these. */
enum { BEGIN = 0x100, END = 0x200, SYMBOLS = 16 };
static uint16_t symbols[SYMBOLS];
static volatile uint8_t symbols_added;

static struct {
    uint16_t last_edge, fourth_edge;
    uint8_t edges;
} preamble;

static struct {
    uint16_t period, window, samples_left;
    bool is_in_telegram;
    uint8_t half_bits, octet;
} sampler;

static inline void tell(uint16_t symbol)
{
    symbols[symbols_added++ % SYMBOLS] = symbol;
}

static inline void await_preamble(void)
{
    preamble.edges = 0;
    TACCTL1 = 0;
    TACCTL0 = BOTH_EDGES | CAPTURE | CCIE;
}

void receiver_start(void)
{
    await_preamble();
    TBCCR0 = CYCLES_A_TICK - 1;
    TBCCTL0 = CCIE;
    TBCTL = TIMER_FROM_SMCLK | COUNT_UP;
}

INTERRUPT(TIMER_B_CCR0) void on_tick(void)
{
    BOARD_TICK();
}

INTERRUPT(TIMER_A_CCR0) void on_preamble_edge(void)
{
    P2OUT |= PROBE;
    const uint16_t edge = TACCR0, width = edge - preamble.last_edge;
    const bool is_a_bit = width > BIT_CYCLES - TOLERANCE && width < BIT_CYCLES + TOLERANCE;
    preamble.last_edge = edge;
    preamble.edges = is_a_bit ? preamble.edges + 1 : 1;

    if (preamble.edges == PREAMBLE_EDGES / 2) {
        preamble.fourth_edge = edge;
    } else if (preamble.edges == PREAMBLE_EDGES) {
        /* Half the mean of four bits. The first sample is due three quarters of a bit from here. */
        sampler.period = (uint16_t)(edge - preamble.fourth_edge + 4) / 8;
        TACCR1 = edge + sampler.period + sampler.period / 2 - READING_LAG;
        TACCTL1 = CCIE;
        TACCTL0 = 0;
        sampler.window = PREAMBLE;
        sampler.samples_left = MOST_SAMPLES;
        sampler.is_in_telegram = false;
    }
    P2OUT &= ~PROBE;
}

INTERRUPT(TIMER_A_OTHERS) void on_sample_time(void)
{
    P2OUT |= PROBE;
    uint16_t window = sampler.window << 1;
    if (P1IN & RXS)
        window |= 1;
    sampler.window = window;
    (void)TAIV;
    TACCR1 += sampler.period;

    if (--sampler.samples_left == 0 || window == 0 || window == 0xFFFF) {
        await_preamble();
    } else if (!sampler.is_in_telegram) {
        if (window == START_DELIMITER) {
            sampler.is_in_telegram = true;
            sampler.half_bits = 0;
            tell(BEGIN);
        }
    } else if (++sampler.half_bits % 2 == 0) {
        sampler.octet <<= 1;
        if (window & 2)
            sampler.octet |= 1;
        if (sampler.half_bits == 16) {
            sampler.half_bits = 0;
            if (window == END_DELIMITER) {
                tell(END);
                await_preamble();
            } else {
                tell(sampler.octet);
            }
        }
    }
    P2OUT &= ~PROBE;
}

void receiver_work(void)
{
    static uint8_t taken;

    while (taken != symbols_added) {
        const uint16_t symbol = symbols[taken++ % SYMBOLS];
        if (symbol == BEGIN)
            telegram_begin();
        else if (symbol == END)
            telegram_end();
        else
            telegram_add(symbol);
    }
}
