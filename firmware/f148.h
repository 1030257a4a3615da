/* The registers of the MSP430F148 that this firmware uses. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define BYTE_AT(address) (*(volatile uint8_t *)(address))
#define WORD_AT(address) (*(volatile uint16_t *)(address))

#define IE2 BYTE_AT(0x01)
#define IFG1 BYTE_AT(0x02)
#define IFG2 BYTE_AT(0x03)
#define ME2 BYTE_AT(0x05)
enum { OSCILLATOR_FAULT = 0x02, RX1 = 0x10, TX1 = 0x20 };

#define P3SEL BYTE_AT(0x1B)
#define P1IN BYTE_AT(0x20)
#define P1SEL BYTE_AT(0x26)
#define P2OUT BYTE_AT(0x29)
#define P2DIR BYTE_AT(0x2A)

#define BCSCTL1 BYTE_AT(0x57)
#define BCSCTL2 BYTE_AT(0x58)
enum { XT2OFF = 0x80, MCLK_FROM_XT2 = 0x80, SMCLK_FROM_XT2 = 0x08 };

#define U1CTL BYTE_AT(0x78)
#define U1TCTL BYTE_AT(0x79)
#define U1MCTL BYTE_AT(0x7B)
#define U1BR0 BYTE_AT(0x7C)
#define U1BR1 BYTE_AT(0x7D)
#define U1RXBUF BYTE_AT(0x7E)
#define U1TXBUF BYTE_AT(0x7F)
enum { FORMAT_8E1 = 0xD0, SWRST = 0x01, UART_FROM_SMCLK = 0x20 };

#define WDTCTL WORD_AT(0x120)
enum { WDT_KEY = 0x5A00, WDT_HOLD = 0x80, WDT_CLEAR = 0x08, WDT_FROM_ACLK = 0x04 };

#define FCTL1 WORD_AT(0x128)
#define FCTL2 WORD_AT(0x12A)
#define FCTL3 WORD_AT(0x12C)
#define FLASH_KEY 0xA500u
enum { FLASH_ERASE = 0x02, FLASH_WRITE = 0x40, FLASH_FROM_MCLK = 0x40, FLASH_LOCK = 0x10 };

#define TAIV WORD_AT(0x12E)
#define TACTL WORD_AT(0x160)
#define TACCTL0 WORD_AT(0x162)
#define TACCTL1 WORD_AT(0x164)
#define TACCR0 WORD_AT(0x172)
#define TACCR1 WORD_AT(0x174)
#define TBCTL WORD_AT(0x180)
#define TBCCTL0 WORD_AT(0x182)
#define TBCCR0 WORD_AT(0x192)
#define BOTH_EDGES 0xC000u
enum { TIMER_FROM_SMCLK = 0x200, COUNT_UP = 0x10, COUNT_ON = 0x20 };
enum { SYNCHRONOUS = 0x800, CAPTURE = 0x100, CCIE = 0x10 };

enum { GIE = 0x08, CPUOFF = 0x10 };

/* The higher one goes first. */
enum { USART1_TX = 2, USART1_RX = 3, TIMER_A_OTHERS = 5, TIMER_A_CCR0 = 6, TIMER_B_CCR0 = 13 };
#define INTERRUPT(vector) __attribute__((interrupt(+(vector))))
