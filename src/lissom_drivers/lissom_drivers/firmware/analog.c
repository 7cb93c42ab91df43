/* The sixteen analog inputs, converted in turn without waiting. Each is renewed within 10 ms. */
#include <avr/io.h>

#include "board.h"

#define CONVERSIONS 4

static uint16_t values[ANALOG_INPUTS];
static uint16_t sum;
static uint8_t input, taken;

static void convert(void) {
    ADMUX = _BV(REFS0) | (input & 7);
    ADCSRB = input & 8 ? _BV(MUX5) : 0;
    ADCSRA = _BV(ADEN) | _BV(ADSC) | _BV(ADPS2) | _BV(ADPS1) | _BV(ADPS0);
}

void analog_start(void) {
    DIDR0 = DIDR2 = 0xFF;
    convert();
}

void analog_poll(void) {
    if (ADCSRA & _BV(ADSC)) return;
    sum += ADC;
    if (++taken == CONVERSIONS) {
        values[input] = sum;
        sum = taken = 0;
        input = (input + 1) % ANALOG_INPUTS;
    }
    convert();
}

uint16_t analog_read(uint8_t which) { return values[which]; }
