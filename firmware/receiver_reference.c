/*
 * The timer stamps each edge, and the interrupt only stores that stamp. Decoding happens later.
 *
 * Every run between two edges is short (half a bit) or long (a whole one), delimiters included.
 * So the decoder needs no polarity. Its clock follows each edge by a quarter of its error.
 */
#include "board.h"
#include "receiver.h"
#include "telegrams.h"

/* In cycles. */
enum { HALF_BIT = 128, BIT = 256, SHORTEST = 32, LONG_FROM = 192, TOO_LONG = 352 };

/* Runs as bits, with 1 for a long one and the latest lowest. */
enum {
    START_RUNS = 0x6D6, /* Two of the preamble, then up to the middle of the delimiter's last 0. */
    START_MASK = 0x7FF,
    END_RUNS = 0x7B,    /* A marker, then what follows the end delimiter's first code violation. */
    END_MARKER = 0x40,
};

enum { EDGES = 128 }; /* 2 ms of the densest signal. An overrun ends in a wrong CRC. */

static uint16_t stamps[EDGES];
static volatile uint8_t stamps_end; /* In bytes, so that it wraps by itself. */

#define STAMP_AT(offset) (*(uint16_t *)__builtin_assume_aligned((char *)stamps + (offset), 2))

void receiver_start(void)
{
    TACCTL0 = BOTH_EDGES | CAPTURE | CCIE;
    TACCTL1 = CCIE;
}

INTERRUPT(TIMER_A_OTHERS) void on_tick(void)
{
    (void)TAIV;
    TACCR1 += CYCLES_A_TICK;
    BOARD_TICK();
}

/*
 * At full jitter the next edge overwrites the stamp after 77 cycles. This interrupt reads it after
 * 15, and outranks all others, so it waits for at most one of them. Keep each under 50 cycles.
 */
INTERRUPT(TIMER_A_CCR0) void on_edge(void)
{
    const uint16_t stamp = TACCR0;
    P2OUT |= PROBE;
    STAMP_AT(stamps_end) = stamp;
    stamps_end += sizeof *stamps;
    P2OUT &= ~PROBE;
}

static struct {
    enum { IDLE, HUNTING, IN_OCTETS, IN_END_DELIMITER } place;
    uint16_t clock; /* Where the last edge would have been without jitter. */
    uint16_t bits;  /* Runs in a delimiter. In between, an octet's bits behind a marker. */
    uint16_t bit, is_between_bits;
} decoder;

static inline uint16_t followed(uint16_t clock, uint16_t run, uint16_t nominal)
{
    return clock + nominal + ((int16_t)(run - nominal) >> 2);
}

/*
 * Nearly all the time goes here, so it works on copies that fit the registers. It returns at the
 * first edge that no octet can have, or at the end.
 */
static __attribute__((noinline)) const uint16_t *read_octets(const uint16_t *at, const uint16_t *end)
{
    uint16_t clock = decoder.clock, bits = decoder.bits, bit = decoder.bit;
    uint16_t is_between_bits = decoder.is_between_bits;

    for (; at != end; at++) {
        const uint16_t run = *at - clock;
        if (run < LONG_FROM) {
            clock = followed(clock, run, HALF_BIT);
            if ((is_between_bits ^= 1))
                continue;
        } else if (run < TOO_LONG && !is_between_bits) {
            clock = followed(clock, run, BIT);
            bit ^= 1;
        } else {
            break;
        }
        bits += bits + bit;
        if (bits >= 0x100) {
            telegram_add(bits);
            bits = 1;
        }
    }
    decoder.clock = clock;
    decoder.bits = bits;
    decoder.bit = bit;
    decoder.is_between_bits = is_between_bits;
    return at;
}

static void read_other_edge(uint16_t stamp)
{
    const uint16_t run = stamp - decoder.clock;

    if (run >= TOO_LONG || run < SHORTEST || decoder.place == IDLE) {
        /* The edge out of silence has half the swing and comes early, so the next sets the clock. */
        decoder.place = run >= TOO_LONG ? IDLE : HUNTING;
        decoder.clock = stamp;
        decoder.bits = 0;
        return;
    }
    uint16_t runs = decoder.bits << 1;
    if (run >= LONG_FROM) {
        decoder.clock = followed(decoder.clock, run, BIT);
        runs++;
    } else {
        decoder.clock = followed(decoder.clock, run, HALF_BIT);
    }

    if (decoder.place == HUNTING) {
        if ((runs & START_MASK) == START_RUNS) {
            telegram_begin();
            decoder.place = IN_OCTETS;
            decoder.bit = decoder.is_between_bits = 0;
            runs = 1;
        }
    } else if (decoder.place == IN_OCTETS) {
        /* The end delimiter begins like an octet whose first bit is 1. */
        decoder.place = decoder.bits == 3 ? IN_END_DELIMITER : HUNTING;
        runs = 1;
    } else if (runs & END_MARKER) {
        if (runs == END_RUNS)
            telegram_end();
        decoder.place = HUNTING;
        runs = 0;
    }
    decoder.bits = runs;
}

void receiver_work(void)
{
    static const uint16_t *kept = stamps;
    const uint16_t *at = kept, *const added = &STAMP_AT(stamps_end);

    while (at != added) {
        const uint16_t *const end = added > at ? added : stamps + EDGES;
        while (at != end) {
            if (decoder.place == IN_OCTETS)
                at = read_octets(at, end);
            if (at != end)
                read_other_edge(*at++);
        }
        if (at == stamps + EDGES)
            at = stamps;
    }
    kept = at;
}
