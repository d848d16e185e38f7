"use strict";

// The best policies of the insurer in hand. This goes before page.js, in one script.

const policies = () => (state.insurer.policies ?? []).toSorted((a, b) => a.q - b.q);
const policyMeasures = (policy) => `dividends_mean ${digits(policy.mean)}, ruin_prob ${digits(policy.ruin)}`;

// The one shown is the best that is within q, or else the safest.
function drawBarriers() {
  const policy = policies().findLast((one) => one.ruin <= state.q) ?? policies()[0];
  element("policy").hidden = policy === undefined;
  if (policy === undefined) return;
  const phases = policy.phases ?? [];
  const keeps = policy.keep > 0 ? `It never pays below ${policy.keep}.` : "It empties the firm at the horizon.";
  const missing = phases.length === 0 ? " Its barriers are not on this page." : "";
  element("policy-summary").textContent = `The best policy for q = ${policy.q} gives ${policyMeasures(policy)}. ${keeps}${missing}`;
  element("barriers").hidden = phases.length === 0;
  const shade = (i) => `hsl(${210 + 150 * i / Math.max(phases.length - 1, 1)}, 65%, 42%)`;
  const series = phases.map(({ phase, barriers }, i) => (
    { name: phases.length > 1 ? `phase ${phase}` : "barrier", type: "line", step: "middle", data: barriers, showSymbol: barriers.length < 30, color: shade(i) }));
  if (policy.lowerBands) series.push({ name: "lower bands", type: "scatter", data: policy.lowerBands, symbolSize: 5, color: "#5b6673" });
  chart("barriers").resize();
  chart("barriers").setOption({
    animation: false,
    legend: { top: 0, type: "scroll" },
    grid: { left: 90, right: 30, top: 48, bottom: 50 },
    tooltip: { renderMode: "richText", confine: true, trigger: "axis" },
    xAxis: { type: "value", name: "period", nameLocation: "middle", nameGap: 28, min: 1, max: "dataMax", minInterval: 1 },
    yAxis: { type: "value", name: "pay down to", nameLocation: "middle", nameGap: 70 },
    series,
  }, true);
}
