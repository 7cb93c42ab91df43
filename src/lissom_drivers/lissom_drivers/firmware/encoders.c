/* The Mega has too few pin interrupts for eighteen lines, so a timer samples them all at 40 kHz.
 * A chattering line then cannot starve the rest of the firmware either. */
#include <avr/interrupt.h>
#include <avr/io.h>
#include <util/atomic.h>

#include "board.h"

#define SAMPLE_HZ 40000UL

static uint16_t counts[ENCODERS];
static uint8_t misses[ENCODERS];
static uint8_t last_a, last_c, last_g;

/* One encoder's step. `a` and `b` are the bits of its two lines; A leading B counts up.
 * When both lines changed between samples the direction is unknown, and the host is told. */
static inline __attribute__((always_inline)) void decode(uint8_t encoder, uint8_t now,
                                                         uint8_t changed, uint8_t a, uint8_t b) {
    if (changed & _BV(a)) {
        if (changed & _BV(b)) {
            if (++misses[encoder] == 0) misses[encoder] = 1;
            return;
        }
        now ^= _BV(a);
    } else if (!(changed & _BV(b))) {
        return;
    }
    if (now & _BV(b)) now ^= _BV(a);
    if (now & _BV(a)) counts[encoder]--;
    else counts[encoder]++;
}

ISR(TIMER0_COMPA_vect) {
    uint8_t a = PINA, c = PINC, g = PING;
    uint8_t changed = a ^ last_a;
    if (changed) {
        last_a = a;
        decode(0, a, changed, PA0, PA1);
        decode(1, a, changed, PA2, PA3);
        decode(2, a, changed, PA4, PA5);
        decode(3, a, changed, PA6, PA7);
    }
    changed = c ^ last_c;
    if (changed) {
        last_c = c;
        decode(4, c, changed, PC7, PC6);
        decode(5, c, changed, PC5, PC4);
        decode(6, c, changed, PC3, PC2);
        decode(7, c, changed, PC1, PC0);
    }
    changed = g ^ last_g;
    last_g = g;
    decode(8, g, changed, PG1, PG0);
}

void encoders_start(void) {
    /* Pull-ups serve open-collector encoders and keep unused lines quiet. */
    PORTA = PORTC = 0xFF;
    PORTG |= _BV(PG0) | _BV(PG1);
    __builtin_avr_delay_cycles(F_CPU / 1000); /* long cables take a while to charge */
    last_a = PINA;
    last_c = PINC;
    last_g = PING;
    TCCR0A = _BV(WGM01);
    TCCR0B = _BV(CS01);
    OCR0A = F_CPU / 8 / SAMPLE_HZ - 1;
    TIMSK0 = _BV(OCIE0A);
}

void encoders_read(uint8_t encoder, uint16_t *count, uint8_t *missed) {
    ATOMIC_BLOCK(ATOMIC_RESTORESTATE) {
        *count = counts[encoder];
        *missed = misses[encoder];
    }
}
