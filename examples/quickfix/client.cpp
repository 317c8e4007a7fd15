// A QuickFIX initiator for OCG-C's FIX order entry and drop copy. It reads commands from standard
// input and prints each message that it receives. docs/fix.md says how to build and run it.
//
//   buy|sell ID CODE QUANTITY PRICE
//   amend ID ORIGINAL buy|sell CODE QUANTITY PRICE
//   cancel ID ORIGINAL buy|sell CODE QUANTITY
//   send 35=BE|923=1|924=5|553=CO00000001     any other message
//   logout, logon

#include <quickfix/Application.h>
#include <quickfix/FileStore.h>
#include <quickfix/Session.h>
#include <quickfix/SessionSettings.h>
#include <quickfix/SocketInitiator.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <iostream>
#include <mutex>
#include <sstream>
#include <string>

namespace {

// Tags that are newer than QuickFIX's own lists, or that it knows as data with a length.
constexpr int ENCRYPTED_PASSWORD_METHOD = 1400;
constexpr int ENCRYPTED_PASSWORD = 1402;
constexpr char RSA[] = "101";

void print(const std::string& line) {
  static std::mutex lock;
  std::lock_guard<std::mutex> guard(lock);
  std::cout << line << std::endl;
}

std::string readable(const FIX::Message& message) {
  std::string text = message.toString();
  std::replace(text.begin(), text.end(), '\x01', '|');
  return text;
}

// The UTC time and the password, encrypted with the exchange's public key, in base64.
std::string encrypt(const std::string& password, const std::string& key_file) {
  const std::time_t now = std::time(nullptr);
  char time[15];
  std::strftime(time, sizeof time, "%Y%m%d%H%M%S", std::gmtime(&now));
  setenv("PLAIN", (time + password).c_str(), 1);
  setenv("KEY", key_file.c_str(), 1);
  FILE* pipe = popen(
      "printf %s \"$PLAIN\" | openssl pkeyutl -encrypt -pubin -inkey \"$KEY\" | openssl base64 -A",
      "r");
  char text[512] = "";
  if (pipe == nullptr || std::fscanf(pipe, "%511s", text) != 1) {
    std::cerr << "openssl could not encrypt with " << key_file << std::endl;
    std::_Exit(2);
  }
  pclose(pipe);
  return text;
}

class Client : public FIX::NullApplication {
 public:
  explicit Client(const FIX::SessionSettings& settings) : settings_(settings) {}

  void onLogon(const FIX::SessionID& id) override {
    print(id.getSenderCompID().getValue() + " logged on");
    // QuickFIX resends only when it is asked. Any message shows the exchange what it has missed.
    FIX::Message test;
    test.getHeader().setField(FIX::MsgType("1"));
    test.setField(FIX::TestReqID("logon"));
    FIX::Session::sendToTarget(test, id);
  }

  void onLogout(const FIX::SessionID& id) override {
    print(id.getSenderCompID().getValue() + " logged out");
  }

  void toAdmin(FIX::Message& message, const FIX::SessionID& id) override {
    const std::string type = message.getHeader().getField(FIX::FIELD::MsgType);
    if (type == "A") {
      const FIX::Dictionary& own = settings_.get(id);
      const int next = FIX::Session::lookupSession(id)->getExpectedTargetNum();
      message.setField(FIX::NextExpectedMsgSeqNum(next));
      message.setField(ENCRYPTED_PASSWORD_METHOD, RSA);
      message.setField(ENCRYPTED_PASSWORD,
                       encrypt(own.getString("Password"), own.getString("PublicKey")));
    } else if (type == "3") {
      print(id.getSenderCompID().getValue() + " rejects " + readable(message));
    }
  }

  void fromAdmin(const FIX::Message& message, const FIX::SessionID& id) noexcept override {
    print(id.getSenderCompID().getValue() + " got " + readable(message));
  }

  void fromApp(const FIX::Message& message, const FIX::SessionID& id) noexcept override {
    print(id.getSenderCompID().getValue() + " got " + readable(message));
  }

 private:
  const FIX::SessionSettings& settings_;
};

// Sends one trading session's requests.
class Trader {
 public:
  Trader(const FIX::SessionID& id, const FIX::Dictionary& settings)
      : id_(id),
        broker_(settings.getString("Broker")),
        bcan_(settings.getString("BCAN")),
        transport_(settings.getString("TransportDataDictionary")),
        application_(settings.getString("AppDataDictionary")) {}

  // Returns whether the line was a command.
  bool obey(const std::string& line) {
    std::istringstream words(line);
    std::string command, id, original, side, code, quantity, price, fields;
    words >> command;
    if ((command == "buy" || command == "sell") && words >> id >> code >> quantity >> price) {
      FIX::Message order = request("D", id, command, code, quantity);
      add_party(order, bcan_, 3);
      add_terms(order, price);
      send(order);
    } else if (command == "amend" && words >> id >> original >> side >> code >> quantity >> price) {
      FIX::Message amend = request("G", id, side, code, quantity);
      amend.setField(FIX::OrigClOrdID(original));
      add_terms(amend, price);
      send(amend);
    } else if (command == "cancel" && words >> id >> original >> side >> code >> quantity) {
      FIX::Message cancel = request("F", id, side, code, quantity);
      cancel.setField(FIX::OrigClOrdID(original));
      send(cancel);
    } else if (command == "send" && std::getline(words >> std::ws, fields)) {
      std::string text = "8=FIXT.1.1|9=0|" + fields + "|10=000|";
      std::replace(text.begin(), text.end(), '|', '\x01');
      FIX::Message message(text, transport_, application_, false);
      send(message);
    } else if (command == "logout") {
      FIX::Session::lookupSession(id_)->logout();
    } else if (command == "logon") {
      FIX::Session::lookupSession(id_)->logon();
    } else {
      return command.empty();
    }
    return true;
  }

 private:
  FIX::Message request(const std::string& type, const std::string& id, const std::string& side,
                       const std::string& code, const std::string& quantity) const {
    FIX::Message message;
    message.getHeader().setField(FIX::MsgType(type));
    message.setField(FIX::ClOrdID(id));
    add_party(message, broker_, 1);
    message.setField(FIX::SecurityID(code));
    message.setField(FIX::SecurityIDSource("8"));
    message.setField(FIX::SecurityExchange("XHKG"));
    message.setField(FIX::Side(side == "buy" ? FIX::Side_BUY : FIX::Side_SELL));
    message.setField(FIX::FIELD::OrderQty, quantity);
    message.setField(FIX::TransactTime(FIX::UtcTimeStamp(), 6));
    return message;
  }

  static void add_party(FIX::Message& message, const std::string& id, int role) {
    FIX::Group party(FIX::FIELD::NoPartyIDs, FIX::FIELD::PartyID);
    party.setField(FIX::PartyID(id));
    party.setField(FIX::PartyIDSource('D'));
    party.setField(FIX::PartyRole(role));
    message.addGroup(party);
  }

  // An enhanced limit order, with nothing to disclose.
  static void add_terms(FIX::Message& message, const std::string& price) {
    message.setField(FIX::OrdType(FIX::OrdType_LIMIT));
    message.setField(FIX::FIELD::Price, price);
    FIX::Group disclosure(1812, 1813);
    disclosure.setField(1813, "100");
    disclosure.setField(1814, "1");
    message.addGroup(disclosure);
  }

  // While there is no connection QuickFIX stores it, and resends it after the next logon.
  void send(FIX::Message& message) const {
    FIX::Session::sendToTarget(message, id_);
    print("sent " + readable(message));
  }

  const FIX::SessionID id_;
  const std::string broker_;
  const std::string bcan_;
  const FIX::DataDictionary transport_;
  const FIX::DataDictionary application_;
};

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 2) {
    std::cerr << "usage: client SETTINGS" << std::endl;
    return 2;
  }
  const FIX::SessionSettings settings{std::string(argv[1])};
  const auto sessions = settings.getSessions();
  const auto trading = std::find_if(sessions.begin(), sessions.end(), [&](const auto& id) {
    return settings.get(id).has("Broker");
  });
  if (trading == sessions.end()) {
    std::cerr << "no session has a Broker" << std::endl;
    return 2;
  }
  Client client(settings);
  FIX::FileStoreFactory stores(settings);
  FIX::SocketInitiator initiator(client, stores, settings);
  Trader trader(*trading, settings.get(*trading));
  initiator.start();
  for (std::string line; std::getline(std::cin, line);) {
    try {
      if (!trader.obey(line)) {
        std::cerr << "not a command: " << line << std::endl;
      }
    } catch (const FIX::Exception& error) {
      std::cerr << error.what() << std::endl;
    }
  }
  initiator.stop();
} catch (const std::exception& error) {
  std::cerr << error.what() << std::endl;
  return 2;
}
