OPENQASM 2.0;
include "qelib1.inc";
// qdistill: "alice"
// protocol: "bbpssw"
// inputs: [0, 1]
// kept: [0]
// measured: [1]
// shift: "II"
// accept: {"0": "I"}
// checksum: 3741364267
gate gzx q0,q1 { h q1; cz q0,q1; sdg q0; sdg q1; h q1; }
gate gz q0 { sdg q0; }
gate gx q0 { h q0; sdg q0; h q0; }
qreg q[2];
creg c[1];
gzx q[0],q[1];
gz q[0];
gx q[1];
measure q[1] -> c[0];
