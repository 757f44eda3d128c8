const vscode = require("vscode");

const adapters = {
  createDebugAdapterDescriptor(session) {
    const command = vscode.workspace.getConfiguration("tcldbg", session.workspaceFolder).get("path");
    return new vscode.DebugAdapterExecutable(command, ["dap"]);
  },
};

const configurations = {
  resolveDebugConfiguration(folder, configuration) {
    // Without a launch.json, F5 gives a configuration that has no request.
    const thisFile = { type: "tcldbg", request: "launch", name: "Tcl: this file", program: "${file}" };
    return { cwd: folder?.uri.fsPath, ...(configuration.request ? {} : thisFile), ...configuration };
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
    vscode.commands.registerCommand("tcldbg.reload", reload),
  );
};
