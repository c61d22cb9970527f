# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/mtd/fudan,fm25ls02bi3.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: Fudan SPI NAND flashes

maintainers:
  - Spiflash maintainers <maintainers@users.noreply.spiflash.example>

description: |
  SPI NANDs of 1 or 2 Gbit with on-die ECC and up to four data lanes.

  The FM25LS02BI3 has a user OTP area of 25 pages of 2048 bytes. Its factory OTP
  area holds the unique ID and the parameter page.

allOf:
  - $ref: nand-chip.yaml#
  - $ref: spiflash-common.yaml#
  - if:
      properties:
        compatible:
          contains:
            enum:
              - fudan,fm25g01b
              - fudan,fm25g02b
              - fudan,fm25ls01
              - fudan,fm25s01
              - fudan,fm25s01a
              - fudan,fm25s01bi3
              - fudan,fm25s02a
              - fudan,fm25s02bi3
    then:
      properties:
        fudan,drive-strength-percent: false
        spiflash,wp-guards-locks: false

properties:
  compatible:
    description:
      With spi-nand in the list, the kernel's own driver may bind instead. With
      spi-nand alone, the chip is known by its ID, and is left to that driver if
      it is an FM25G01B, FM25G02B, FM25S01A or FM25S01BI3.
    oneOf:
      - items:
          - enum:
              - fudan,fm25g01b
              - fudan,fm25g02b
              - fudan,fm25ls01
              - fudan,fm25ls02bi3
              - fudan,fm25s01
              - fudan,fm25s01a
              - fudan,fm25s01bi3
              - fudan,fm25s02a
              - fudan,fm25s02bi3
          - const: spi-nand
      - enum:
          - fudan,fm25g01b
          - fudan,fm25g02b
          - fudan,fm25ls01
          - fudan,fm25ls02bi3
          - fudan,fm25s01
          - fudan,fm25s01a
          - fudan,fm25s01bi3
          - fudan,fm25s02a
          - fudan,fm25s02bi3
          - spi-nand

  spi-rx-bus-width:
    description: Reads use 1, 2 or 4 lanes.

  spi-tx-bus-width:
    description: Program loads use 1 or 4 lanes.

  spi-cpha: true
  spi-cpol: true

  nand-ecc-engine:
    description:
      The chip's own node selects its on-die ECC, which is the default. Another
      node selects that engine of the host.

  nand-no-ecc-engine:
    description: The on-die ECC stays off, and no bitflip is corrected.

  nand-ecc-strength:
    description: For an engine of the host. The chip's own has a fixed strength.

  fudan,drive-strength-percent:
    description:
      Strength of the chip's output drivers. Left alone if absent.
    enum: [25, 50, 75, 100]

  spiflash,erase-size:
    multipleOf: 131072
    default: 131072

  spiflash,no-verify: false

  spiflash,wp-guards-locks:
    type: boolean
    description:
      Set BRWD, so that the protected range cannot change while WP# is low.
      WP# is also a data lane, so this rules out transfers on four lanes.

dependencies:
  spi-cpha: [ spi-cpol ]
  spi-cpol: [ spi-cpha ]

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        nand: flash@0 {
            compatible = "fudan,fm25ls02bi3", "spi-nand";
            reg = <0>;
            label = "storage";
            spi-max-frequency = <80000000>;
            spi-rx-bus-width = <4>;
            spi-tx-bus-width = <4>;
            nand-ecc-engine = <&nand>;
            vcc-supply = <&vcc_1v8>;
            fudan,drive-strength-percent = <75>;

            partitions {
                compatible = "fixed-partitions";
                #address-cells = <1>;
                #size-cells = <1>;

                partition@0 {
                    reg = <0x0 0x400000>;
                    label = "boot";
                    read-only;
                };

                partition@400000 {
                    compatible = "linux,ubi";
                    reg = <0x400000 0xfc00000>;
                    label = "ubi";
                };
            };

            otp {
                compatible = "user-otp";

                nvmem-layout {
                    compatible = "fixed-layout";
                    #address-cells = <1>;
                    #size-cells = <1>;

                    mac-address@0 {
                        reg = <0x0 0x6>;
                    };
                };
            };
        };
    };
