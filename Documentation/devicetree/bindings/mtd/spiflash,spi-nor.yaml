# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/mtd/spiflash,spi-nor.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: SPI NOR flashes that spiflash drives

maintainers:
  - Spiflash maintainers <maintainers@users.noreply.spiflash.example>

description: |
  Part        Size     Lanes  Clock    OTP
  FM25Q16     2 MiB    4      85 MHz   user, or factory if the maker locked it
  FT25H04     512 KiB  1      120 MHz  none
  FT25H02     256 KiB  1      120 MHz  none
  TH25D-40LA  512 KiB  2      85 MHz   user and factory

  The JEDEC ID decides which part it is. With jedec,spi-nor alone, a property
  that the part found does not support is noticed only at probe.

  spiflash,sfdp-nor asks for any other part to be driven from its JESD216
  tables.

properties:
  compatible:
    description:
      With jedec,spi-nor in the list, the kernel's own driver may bind instead.
    oneOf:
      - items:
          - enum:
              - fidelix,fm25q16
              - fremont,ft25h02
              - fremont,ft25h04
              - spiflash,sfdp-nor
              - tsingteng,th25d-40la
          - const: jedec,spi-nor
      - enum:
          - fidelix,fm25q16
          - fremont,ft25h02
          - fremont,ft25h04
          - jedec,spi-nor
          - spiflash,sfdp-nor
          - tsingteng,th25d-40la

  spi-rx-bus-width:
    description:
      Give 4 only if WP# and HOLD# are wired to the controller. It lets the
      non-volatile QE bit be set, which makes outputs of both pins.

  spi-tx-bus-width:
    description:
      The FM25Q16's wide reads send their address on the data lanes, so they
      need as many lanes here as in spi-rx-bus-width.

  spi-cpha: true
  spi-cpol: true
  m25p,fast-read:
    type: boolean
    description:
      For the kernel's own spi-nor driver, should it take the chip. This driver
      chooses the read command by the clock rate.

  no-wp:
    type: boolean
    description:
      WP# is tied low or not connected. Without this, a lock sets SRP0, after
      which the protected range cannot change while WP# is low. No lock sets
      SRP0 while the pin is a data lane, or the one-time SRWD of an FT25H.

  spiflash,erase-size:
    description:
      An image from mkfs.jffs2 needs 8 KiB or more, and UBIFS 16 KiB or more.
    multipleOf: 256
    default: 4096

  spiflash,deep-power-down:
    type: boolean
    description:
      Put the chip in deep power-down when it is idle. Without this, it stays
      in standby unless runtime power management is allowed through sysfs.

  spiflash,volatile-locks:
    type: boolean
    description:
      Write the protected range to the volatile copy of the status register,
      so that a power cycle brings back the stored range.

  spiflash,wp-guards-locks:
    type: boolean
    description:
      Keep SRP0 set at all times, even with no-wp. WP# is also a data lane, so
      this rules out transfers on four lanes.

dependencies:
  spi-cpha: [ spi-cpol ]
  spi-cpol: [ spi-cpha ]

allOf:
  - $ref: spiflash-common.yaml#

  - if:
      properties:
        compatible:
          contains:
            const: fidelix,fm25q16
    then:
      properties:
        spiflash,erase-size:
          multipleOf: 4096
          maximum: 2097152
        spiflash,volatile-locks: false

  - if:
      properties:
        compatible:
          contains:
            enum:
              - fremont,ft25h02
              - fremont,ft25h04
    then:
      properties:
        spiflash,erase-size:
          multipleOf: 4096
          maximum: 524288
        spiflash,deep-power-down: false
        spiflash,volatile-locks: false
        spiflash,wp-guards-locks: false
      patternProperties:
        "^otp(-[0-9]+)?$": false

  - if:
      properties:
        compatible:
          contains:
            const: spiflash,sfdp-nor
    then:
      properties:
        spiflash,deep-power-down: false
        spiflash,volatile-locks: false
        spiflash,wp-guards-locks: false
      patternProperties:
        "^otp(-[0-9]+)?$": false

  - if:
      properties:
        compatible:
          contains:
            const: tsingteng,th25d-40la
    then:
      properties:
        spiflash,erase-size:
          maximum: 524288

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        flash@0 {
            compatible = "fidelix,fm25q16", "jedec,spi-nor";
            reg = <0>;
            label = "settings";
            spi-max-frequency = <85000000>;
            spi-rx-bus-width = <4>;
            spi-tx-bus-width = <4>;
            spiflash,erase-size = <65536>;
            spiflash,deep-power-down;
        };

        flash@1 {
            compatible = "tsingteng,th25d-40la";
            reg = <1>;
            spi-max-frequency = <85000000>;
            spi-rx-bus-width = <2>;
            spi-tx-bus-width = <2>;
            spiflash,erase-size = <256>;
            spiflash,erase-regions;
            spiflash,volatile-locks;
            spiflash,wp-guards-locks;

            otp {
                compatible = "factory-otp";

                nvmem-layout {
                    compatible = "fixed-layout";
                    #address-cells = <1>;
                    #size-cells = <1>;

                    serial-number@0 {
                        reg = <0x0 0x10>;
                    };
                };
            };
        };

        flash@2 {
            compatible = "spiflash,sfdp-nor", "jedec,spi-nor";
            reg = <2>;
            spi-max-frequency = <50000000>;
        };
    };
