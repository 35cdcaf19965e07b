import assert from "node:assert/strict";
import { test } from "node:test";
import cases from "../../claims.json";
import { claim } from "../src/extension/claim";

test("a shared extension is taken only by its content", () => {
  for (const [name, text, language] of cases as [string, string, string | null][]) {
    assert.equal(claim(name, text) ?? null, language, text);
  }
});
