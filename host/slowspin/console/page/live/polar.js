// Each probe's 1X with its trail, drawn as on the report: zero on top, in the rotor's own sense.

import { chart, plain, series } from "../charts.js";
import { unitText } from "../dom.js";
import { colour } from "../theme.js";
import { rotation } from "../view.js";
import { recent } from "./memory.js";
import { fullScale } from "./scale.js";

const TRAIL_POINTS = 200;

export function polarChart() {
  const element = chart("Polar plot of each probe's 1X. The figures are beside it.");
  const scale = fullScale();
  function describe(status) {
    const trail = recent.slice(-TRAIL_POINTS);
    const data = status.probes.flatMap((probe, index) => {
      const { line, marker } = series(index);
      const points = trail.map((moment) => moment.probes[index]);
      const common = { type: "scatterpolar", name: plain(probe.name) };
      return [
        {
          ...common,
          mode: "lines",
          r: points.map((point) => point?.amplitude ?? null),
          theta: points.map((point) => point?.phase ?? null),
          line: { ...line, width: 2, dash: "solid" },
          opacity: 0.55,
        },
        {
          ...common,
          mode: "markers",
          r: [probe.amplitude],
          theta: [probe.phase],
          marker: { ...marker, size: 15 },
          opacity: 1,
        },
      ];
    });
    const top = scale(data.flatMap((trace) => trace.r));
    const isAgainst = (status.conventions.phase === "lag") === (rotation() === "clockwise");
    const lines = { gridcolor: colour("line"), linecolor: colour("soft") };
    const units = [...new Set(status.probes.map((probe) => unitText(probe.unit)))].join(", ");
    const note = (text, x, xanchor) => ({
      text: plain(text),
      x,
      xanchor,
      xshift: x ? 30 : -30,
      y: 1.09,
      yanchor: "top",
      xref: "paper",
      yref: "paper",
      showarrow: false,
    });
    const layout = {
      showlegend: false,
      margin: { l: 44, r: 44, t: 30, b: 28 },
      annotations: [
        note(`Rim ${+top.toPrecision(1)} ${units}`, 0, "left"),
        note(`Rotation ${rotation() === "clockwise" ? "↻" : "↺"}`, 1, "right"),
      ],
      polar: {
        bgcolor: colour("well"),
        radialaxis: {
          ...lines,
          range: [0, top],
          dtick: top / 4,
          showticklabels: false,
          showline: false,
          ticks: "",
        },
        angularaxis: {
          ...lines,
          rotation: 90,
          dtick: 30,
          direction: isAgainst ? "counterclockwise" : "clockwise",
        },
      },
    };
    return { data, layout };
  }
  element.show = (status) => element.draw(() => describe(status));
  return element;
}
