// A whole debugging run with Microsoft's client. Usage: node whole_run.js TCLDBG TCLSH PROGRAM
// It prints every message from the adapter, one a line, for the caller to validate.
const assert = require("assert");
const { DebugClient } = require("@vscode/debugadapter-testsupport");

const [tcldbg, tclsh, program] = process.argv.slice(2);
const client = new DebugClient(tcldbg, "dap", "tcldbg");
const dispatch = client.dispatch.bind(client);
client.dispatch = (message) => {
  console.log(message);
  dispatch(message);
};

async function stopAfter(request, reason, line) {
  const [, stack] = await Promise.all([request, client.assertStoppedLocation(reason, { path: program, line })]);
  return stack.body.stackFrames[0].id;
}

async function run() {
  const thread = { threadId: 1 };
  client.defaultTimeout = 30000;
  await client.start();
  await client.hitBreakpoint({ program, tclsh, args: ["4"] }, { path: program, line: 5 });

  const frameId = await stopAfter(client.stepInRequest(thread), "step", 2);
  const [locals] = (await client.scopesRequest({ frameId })).body.scopes;
  const { variablesReference } = locals;
  const { variables } = (await client.variablesRequest({ variablesReference })).body;
  assert.deepStrictEqual(variables.map(({ name, value }) => [name, value]), [["x", "4"]]);
  await client.setVariableRequest({ variablesReference, name: "x", value: "21" });
  const sum = await client.evaluateRequest({ expression: "$x + 1", frameId, context: "watch" });
  assert.strictEqual(sum.body.result, "22");

  await stopAfter(client.stepOutRequest(thread), "step", 5);
  await stopAfter(client.nextRequest(thread), "step", 6);
  await Promise.all([client.assertOutput("stdout", "42\n"), stopAfter(client.continueRequest(thread), "exception", 7)]);
  assert.strictEqual((await client.exceptionInfoRequest(thread)).body.description, "boom");

  const ending = [client.waitForEvent("exited"), client.waitForEvent("terminated"), client.continueRequest(thread)];
  const [exited] = await Promise.all(ending);
  assert.strictEqual(exited.body.exitCode, 1);
  await client.stop();
}

run().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
