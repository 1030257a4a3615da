#include "uart.h"

enum { TXD_AND_RXD = 0xC0 };

struct ring uart_in, uart_out;

void uart_start(void)
{
    U1CTL = FORMAT_8E1 | SWRST;
    U1TCTL = UART_FROM_SMCLK;
    U1BR0 = 69; /* 8 MHz / 115200 is 69.44, so every second bit is a cycle longer. */
    U1BR1 = 0;
    U1MCTL = 0xAA;
    ME2 = RX1 | TX1;
    P3SEL = TXD_AND_RXD;
    U1CTL = FORMAT_8E1;
    IE2 = RX1;
}

INTERRUPT(USART1_RX) void on_uart_octet(void)
{
    ring_add(&uart_in, U1RXBUF); /* An overrun ends in a wrong CRC, and a resend. */
}

INTERRUPT(USART1_TX) void on_uart_room(void)
{
    if (uart_out.added != uart_out.taken) {
        U1TXBUF = ring_take(&uart_out);
    } else {
        /* Entry has cleared the flag, which uart_send will need. */
        IE2 &= ~TX1;
        IFG2 |= TX1;
    }
}
