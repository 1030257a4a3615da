/* USART1 at 115200 baud, 8E1, with a ring in each direction. Unlike USART0 it ranks below Timer_A. */
#pragma once

#include "f148.h"

enum { UART_RING = 64 };

struct ring {
    volatile uint8_t added, taken;
    volatile uint8_t octets[UART_RING];
};

extern struct ring uart_in, uart_out;

void uart_start(void);

static inline uint8_t ring_count(const struct ring *ring) { return ring->added - ring->taken; }

static inline void ring_add(struct ring *ring, uint8_t octet)
{
    const uint8_t added = ring->added;
    ring->octets[added % UART_RING] = octet;
    ring->added = added + 1;
}

static inline uint8_t ring_take(struct ring *ring)
{
    const uint8_t taken = ring->taken, octet = ring->octets[taken % UART_RING];
    ring->taken = taken + 1;
    return octet;
}

/* Call it after adding to uart_out. */
static inline void uart_send(void) { IE2 |= TX1; }
