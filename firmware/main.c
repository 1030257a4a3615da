/* A PROFIBUS PA monitor. Interrupts only fill and empty rings, and this loop does the rest. */
#include "bcsp.h"
#include "bluetooth.h"
#include "board.h"
#include "receiver.h"
#include "uart.h"

int main(void)
{
    board_start();
    uart_start();
    receiver_start();
    bcsp_restart();
    for (;;) {
        board_await_tick();
        receiver_work();
        bcsp_receive();
        bluetooth_work();
        bcsp_transmit();
    }
}
