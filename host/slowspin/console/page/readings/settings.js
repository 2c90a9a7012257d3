// The job's units, senses, planes and tolerance.

import { h } from "../dom.js";
import { field, select } from "../widgets.js";
import { bound } from "./grid.js";
import { sheet } from "./sheet.js";

const VIBRATION = [
  "µm",
  "µm pk-pk",
  "mm",
  "mil",
  "mil pk-pk",
  "mm/s",
  "mm/s rms",
  "in/s",
  "in/s rms",
  "g",
  "g rms",
  "m/s²",
  "m/s² rms",
];

export function settings(changed, methods) {
  const own = sheet.settings;
  const text = (key, label, hint) => field(label, bound(own, key, changed), hint);
  function choice(key, label, usual, options) {
    const value = own[key] ?? "";
    // A recording may have brought a unit that is not listed.
    const other = value && !options.flat().includes(value) ? [value] : [];
    const control = select([["", usual], ...options, ...other], { value });
    control.onchange = () => {
      own[key] = control.value;
      changed();
    };
    return field(label, control);
  }
  const group = (title, ...fields) => h("details", h("summary", title), h(".fields", fields));
  return [
    h(
      ".fields",
      choice("vibration_unit", "Vibration in", "As stated, or none", VIBRATION),
      choice("mass_unit", "Weights in", "g, unless stated", ["g", "kg", "oz", "g·mm", "oz·in"]),
      choice("phase", "Phase is", "lag, unless stated", ["lag", "lead"]),
      choice("weight_angles", "Weight angles count", "against rotation", [
        ["with-rotation", "with rotation"],
      ]),
    ),
    group(
      "Radii and holes",
      sheet.planes.map((plane, index) => [
        field(`Plane ${index + 1}: radius (mm)`, bound(plane, "radius_mm", changed)),
        field(`Plane ${index + 1}: holes`, bound(plane, "holes", changed)),
      ]),
    ),
    group(
      "Tolerance",
      text("grade", "Grade G"),
      text("rotor_mass_kg", "Rotor mass (kg)"),
      text("service_rpm", "Service speed (rpm)"),
    ),
    group(
      "Rotor and method",
      text("title", "Rotor"),
      text("serial", "Serial number"),
      choice("method", "Method", "The usual one", methods),
    ),
    group(
      "Recordings",
      text("tach", "Tachometer channel", "Found by itself if blank"),
      text("rate_hz", "Sample rate (Hz)", "The file's own if blank"),
      text("sensitivity", "Sensitivity", "Such as 100 mV/g"),
    ),
  ];
}
