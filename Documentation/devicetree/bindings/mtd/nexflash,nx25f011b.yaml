# SPDX-License-Identifier: GPL-2.0
%YAML 1.2
---
$id: http://devicetree.org/schemas/mtd/nexflash,nx25f011b.yaml#
$schema: http://devicetree.org/meta-schemas/core.yaml#

title: NexFlash NX25F011B, NX25F021B and NX25F041B serial flash

maintainers:
  - Spiflash maintainers <maintainers@users.noreply.spiflash.example>

description: |
  Flashes of 512, 1024 and 2048 sectors of 264 bytes, on one data lane in SPI
  mode 0. They have no ID, so only the compatible tells their size. The factory
  OTP area is the Device Information Sector; there is no user OTP area.

  At most one property names the layout of the sectors. Without one, the chip
  opens in the layout of the data that it holds, and a fresh chip in the
  remapped one.

  Chip select needs 100 ns of setup and of hold time. A board whose controller
  gives less says so with spi-cs-setup-delay-ns and spi-cs-hold-delay-ns.

  The three string properties set fields of the non-volatile configuration
  register, which survives 1,000 writes. It is written only if it differs, and
  an absent property leaves its field alone.

allOf:
  - $ref: spiflash-common.yaml#
  - not:
      required: ["nexflash,remapped-layout", "nexflash,tagged-layout"]
  - not:
      required: ["nexflash,raw-layout", "nexflash,tagged-layout"]
  - not:
      required: ["nexflash,raw-layout", "nexflash,remapped-layout"]

properties:
  compatible:
    enum:
      - nexflash,nx25f011b
      - nexflash,nx25f021b
      - nexflash,nx25f041b

  nexflash,remapped-layout:
    type: boolean
    description:
      Store 256 bytes of data and an ECC in each sector, and keep the last 64
      sectors for a table and for spares, which stand in for restricted and worn
      sectors. This is the layout for a file system. A chip that holds data in
      another layout is refused.

  nexflash,tagged-layout:
    type: boolean
    description:
      Store 256 bytes of data in each sector, with the factory's C9h tag and an
      ECC in the other eight. A sector with another tag is a bad block.

  nexflash,raw-layout:
    type: boolean
    description:
      Store data in all 264 bytes of each sector, for a chip that is shared with
      other firmware. Writing destroys the factory's tags.

  nexflash,no-restricted-sectors:
    type: boolean
    description:
      The chip is not a -R part, so every sector left the factory good. In the
      tagged layout, a damaged tag is then rewritten, not taken as a bad block.
      The remapped layout then also takes a chip whose tags have been erased.

  nexflash,hold-pin:
    $ref: /schemas/types.yaml#/definitions/string
    description: |
      The function of the HOLD#-R/B# pin:
        hold: an input that pauses a command
        unused: not connected, as the chip leaves the factory
        ready-busy-open-drain: an open-drain output, low while busy
        ready-busy: a push-pull output, low while busy
    enum: [hold, unused, ready-busy-open-drain, ready-busy]

  nexflash,oscillator:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      The frequency of the charge pump. The alternate one is no harmonic of the
      standard one, for boards where that interferes.
    enum: [standard, alternate]

  nexflash,read-clock-edge:
    $ref: /schemas/types.yaml#/definitions/string
    description:
      The clock edge on which the chip changes its output. It leaves the
      factory set to falling, which is good for 12.5 MHz. The top rate of
      16 MHz needs rising.
    enum: [falling, rising]

patternProperties:
  "^otp(-[0-9]+)?$":
    type: object
    additionalProperties: true
    properties:
      compatible:
        const: factory-otp

unevaluatedProperties: false

examples:
  - |
    spi {
        #address-cells = <1>;
        #size-cells = <0>;

        flash@0 {
            compatible = "nexflash,nx25f041b";
            reg = <0>;
            label = "log";
            spi-max-frequency = <16000000>;
            spi-cs-setup-delay-ns = <100>;
            spi-cs-hold-delay-ns = <100>;
            nexflash,remapped-layout;
            nexflash,hold-pin = "ready-busy-open-drain";
            nexflash,oscillator = "alternate";
            nexflash,read-clock-edge = "rising";

            otp {
                compatible = "factory-otp";
            };
        };
    };
