const fs = require("fs");
const os = require("os");
const path = require("path");
const vscode = require("vscode");
const { linesOfFrame, variableAt, variablesIn } = require("./variables");

function isExecutable(file) {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

function configuredCommand(folder) {
  return vscode.workspace.getConfiguration("tcldbg", folder).get("path");
}

// An editor that was started from a desktop often lacks the folder that pipx and uv install into.
function findCommand(folder) {
  const command = configuredCommand(folder).replace(/^~(?=\/)/, os.homedir());
  const folders = command.includes("/")
    ? [folder?.uri.fsPath ?? "."]
    : [...(process.env.PATH ?? "").split(path.delimiter), path.join(os.homedir(), ".local", "bin")];
  return folders.map((each) => path.resolve(each, command)).find(isExecutable);
}

async function complainOfCommand(folder) {
  const problem = `Cannot find "${configuredCommand(folder)}". Install tcldbg, or give its path in the setting tcldbg.path.`;
  if (await vscode.window.showErrorMessage(problem, "Open Settings")) {
    vscode.commands.executeCommand("workbench.action.openSettings", "tcldbg.path");
  }
}

const adapters = {
  createDebugAdapterDescriptor(session) {
    return new vscode.DebugAdapterExecutable(findCommand(session.workspaceFolder), ["dap"]);
  },
};

const configurations = {
  resolveDebugConfiguration(folder, configuration) {
    if (!findCommand(folder)) {
      complainOfCommand(folder);
      return undefined;
    }
    // Without a launch.json, F5 gives a configuration that has no request.
    const thisFile = { type: "tcldbg", request: "launch", name: "Tcl: this file", program: "${file}" };
    return { cwd: folder?.uri.fsPath, ...(configuration.request ? {} : thisFile), ...configuration };
  },
};

const hovers = {
  provideEvaluatableExpression(document, { line, character }) {
    const found = variableAt(document.lineAt(line).text, character);
    return found && new vscode.EvaluatableExpression(new vscode.Range(line, found.start, line, found.end), found.expression);
  },
};

const inlineValues = {
  provideInlineValues(document, viewport, { stoppedLocation }) {
    const lines = document.getText().split("\n");
    return linesOfFrame(lines, stoppedLocation.start.line).flatMap((line) => {
      const distinct = new Map(variablesIn(lines[line]).map((each) => [each.expression, each]));
      return [...distinct.values()].map(
        ({ start, end, expression }) =>
          new vscode.InlineValueEvaluatableExpression(new vscode.Range(line, start, line, end), expression),
      );
    });
  },
};

async function reload() {
  const { notes } = await vscode.debug.activeDebugSession.customRequest("reload");
  vscode.debug.activeDebugConsole.appendLine(notes.join("\n") || "No proc or method has changed");
}

exports.activate = (context) => {
  context.subscriptions.push(
    vscode.debug.registerDebugAdapterDescriptorFactory("tcldbg", adapters),
    vscode.debug.registerDebugConfigurationProvider("tcldbg", configurations),
    vscode.languages.registerEvaluatableExpressionProvider("tcl", hovers),
    vscode.languages.registerInlineValuesProvider("tcl", inlineValues),
    vscode.commands.registerCommand("tcldbg.reload", reload),
  );
};
