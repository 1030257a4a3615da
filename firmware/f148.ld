/* The MSP430F148. clang puts the address of interrupt(N) into a section of its own. */
ENTRY(reset)

MEMORY {
    ram : ORIGIN = 0x0200, LENGTH = 0x0800
    flash : ORIGIN = 0x4000, LENGTH = 0xBFE0
    vectors : ORIGIN = 0xFFE0, LENGTH = 0x0020
}

SECTIONS {
    .text : { *(.text*) } > flash
    .rodata : { *(.rodata*) . = ALIGN(2); } > flash
    .data : { data_start = .; *(.data*) . = ALIGN(2); data_end = .; } > ram AT > flash
    .bss (NOLOAD) : { *(.bss*) . = ALIGN(2); bss_end = .; } > ram
    .vector0 0xFFE0 : { KEEP(*(__interrupt_vector_0)) } > vectors
    .vector1 0xFFE2 : { KEEP(*(__interrupt_vector_1)) } > vectors
    .vector2 0xFFE4 : { KEEP(*(__interrupt_vector_2)) } > vectors
    .vector3 0xFFE6 : { KEEP(*(__interrupt_vector_3)) } > vectors
    .vector4 0xFFE8 : { KEEP(*(__interrupt_vector_4)) } > vectors
    .vector5 0xFFEA : { KEEP(*(__interrupt_vector_5)) } > vectors
    .vector6 0xFFEC : { KEEP(*(__interrupt_vector_6)) } > vectors
    .vector7 0xFFEE : { KEEP(*(__interrupt_vector_7)) } > vectors
    .vector8 0xFFF0 : { KEEP(*(__interrupt_vector_8)) } > vectors
    .vector9 0xFFF2 : { KEEP(*(__interrupt_vector_9)) } > vectors
    .vector10 0xFFF4 : { KEEP(*(__interrupt_vector_10)) } > vectors
    .vector11 0xFFF6 : { KEEP(*(__interrupt_vector_11)) } > vectors
    .vector12 0xFFF8 : { KEEP(*(__interrupt_vector_12)) } > vectors
    .vector13 0xFFFA : { KEEP(*(__interrupt_vector_13)) } > vectors
    .vector14 0xFFFC : { KEEP(*(__interrupt_vector_14)) } > vectors
    .vector15 0xFFFE : { KEEP(*(__interrupt_vector_15)) } > vectors
    /DISCARD/ : { *(.comment) }
}

data_image = LOADADDR(.data);
stack_top = ORIGIN(ram) + LENGTH(ram);
ASSERT(stack_top - bss_end >= 128, "Less than 128 bytes are left for the stack.")
